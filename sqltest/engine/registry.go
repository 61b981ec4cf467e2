package engine

import (
	"fmt"
	"slices"
	"sync"
)

var registry sync.Map // name → Engine

// Register makes e the engine of "@database :name:". Call it from an init
// function. It panics if the name is taken.
func Register(name string, e Engine) {
	if _, taken := registry.LoadOrStore(name, e); taken {
		panic(fmt.Sprintf("sqltest: engine %q is registered twice", name))
	}
}

// Lookup returns the engine registered under name.
func Lookup(name string) (Engine, error) {
	if e, ok := registry.Load(name); ok {
		return e.(Engine), nil
	}
	var names []string
	for key := range registry.Range {
		names = append(names, key.(string))
	}
	slices.Sort(names)
	return nil, fmt.Errorf("no engine is registered as %q (this test binary has %q): "+
		"correct the name, import the engine's package, or call sqldb.Register in an init function", name, names)
}
