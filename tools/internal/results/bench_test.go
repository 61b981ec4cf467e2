package results

import (
	"encoding/json"
	"testing"
)

// BenchmarkParse shows what scan saves over package json.
func BenchmarkParse(b *testing.B) {
	line := []byte(`{"Time":"2026-01-02T03:04:05.123456789Z","Action":"output","Package":"example.com/shop/store",` +
		`"Test":"TestSQL_Users/memory/select-all","Output":"=== RUN   TestSQL_Users/memory/select-all\n"}`)
	b.Run("scan", func(b *testing.B) {
		for b.Loop() {
			parse(line)
		}
	})
	b.Run("json", func(b *testing.B) {
		for b.Loop() {
			if err := json.Unmarshal(line, new(Event)); err != nil {
				b.Fatal(err)
			}
		}
	})
}
