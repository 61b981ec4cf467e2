package sqltest

import (
	"reflect"
	"strings"
	"testing"

	"github.com/go-sqltest/sqltest/sqltest/internal/run/sentsql"
)

// afterAllTests calls f when every test of the binary has ended, or else when t has.
//
// Package testing has no such hook but TestMain, which is the user's. Every test
// does descend from one nameless root, whose clean-ups run last, and reflection
// can reach that. If a later Go hides it, tests that run one after another get slower, and stay right.
func afterAllTests(t testing.TB, f func()) {
	switch root := rootOfTest(t); {
	case root == nil:
		t.Cleanup(f)
	case rounds != nil:
		// Each round has a root of its own.
		rounds.AtExit(f)
	default:
		root.Cleanup(f)
	}
}

// rootOfTest returns nil if t has no root that runs clean-ups, as that of fuzz tests does not.
func rootOfTest(t testing.TB) sentsql.Root {
	if test, ok := t.(*testing.T); ok && strings.HasPrefix(t.Name(), "Test") {
		root, _ := rootOf(test).(sentsql.Root)
		return root
	}
	return nil
}

// rootOf returns t's furthest ancestor, whose type is not exported, or nil.
func rootOf(t *testing.T) (root any) {
	for node := reflect.ValueOf(t); ; {
		parent := node.Elem().FieldByName("parent")
		if parent.Kind() != reflect.Pointer || parent.IsNil() || parent.Elem().Kind() != reflect.Struct {
			return root
		}
		node = reflect.NewAt(parent.Type().Elem(), parent.UnsafePointer())
		root = node.Interface()
	}
}
