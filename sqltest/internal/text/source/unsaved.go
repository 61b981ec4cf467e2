package source

import (
	"encoding/json"
	"os"
	"sync"
)

// unsaved is how the language server runs tests on text that is not saved: a
// JSON object from the name of each open file to that of a copy of its buffer.
var unsaved = sync.OnceValue(func() map[string]string {
	var copies map[string]string
	_ = json.Unmarshal([]byte(os.Getenv("SQLTEST_UNSAVED")), &copies) // as a rule it is not set
	return copies
})

// Current is like [Locate], but names the copy of a file that an editor has open.
// Updating an expectation writes there too, and the editor takes it as an edit.
func Current(dir, path string) string {
	name := Locate(dir, path)
	for original, copied := range unsaved() {
		// The editor and the go command may reach one file by different links.
		a, errA := os.Stat(original)
		b, errB := os.Stat(name)
		if errA == nil && errB == nil && os.SameFile(a, b) {
			return copied
		}
	}
	return name
}
