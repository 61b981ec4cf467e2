package sentsql

import (
	"maps"
	"slices"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/shape"
)

// maxTexts is how many texts of one form are told for a test. A loop that fills in its values has no end of them.
const maxTexts = 20

// Count listens until end is called, which returns the values for the test's attribute trial.SentAttribute, each of at most size bytes.
func Count(d Database, size int) (end func() []string) {
	var (
		mu    sync.Mutex
		known = map[string]bool{}
		texts = map[string]int{}
		words = map[string]bool{}
	)
	stop := d.Relay.Listen(relay.Listener{After: func(s *relay.Statement, _ error) {
		mu.Lock()
		defer mu.Unlock()
		if !s.IsApplications() || known[s.SQL] {
			return
		}
		sent, ok := shape.Of(d.dialect(), s.SQL)
		if form := sent.FormKey(); ok && texts[form] < maxTexts {
			texts[form]++
			known[s.SQL], words[sent.Word()] = true, true
		}
	}})
	return func() (values []string) {
		stop()
		mu.Lock()
		defer mu.Unlock()
		for _, word := range slices.Sorted(maps.Keys(words)) {
			if len(values) == 0 || len(values[len(values)-1])+len(word) >= size {
				values = append(values, d.Engine)
			}
			values[len(values)-1] += " " + word
		}
		return values
	}
}
