//go:build unix

package compare_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// BenchmarkUnordered reports how much longer 100,000 rows take than 10,000. Linear is 10.
func BenchmarkUnordered(b *testing.B) {
	for _, form := range []string{"lines", "lines-wildcard", "lines-with-breaks", "records", "records-wildcard"} {
		b.Run(form, func(b *testing.B) {
			small, large := comparison(b, form, 10_000), comparison(b, form, 100_000)
			var ratios []float64
			var took time.Duration
			for b.Loop() {
				// One small check would end before the collector starts, and leave its work undone.
				took = large(1)
				ratios = append(ratios, 10*float64(took)/float64(small(10)))
			}
			b.ReportMetric(float64(took.Microseconds())/1000, "ms-for-100000")
			slices.Sort(ratios)
			b.ReportMetric(ratios[len(ratios)/2], "x-for-10x-rows")
		})
	}
}

// comparison returns what times passing checks of n shuffled rows.
func comparison(b *testing.B, form string, n int) func(times int) time.Duration {
	got, lines, records := &compare.Result{}, model.Output{Unordered: true}, model.Records{Unordered: true}
	got.Columns([]string{"id", "name", "amount"})
	row := func(i int) []engine.Value {
		name := govalue.Text(fmt.Sprint("name ", i))
		if form == "lines-with-breaks" {
			name.Text += "\nmore"
		}
		return []engine.Value{govalue.Int(int64(i)), name, {Kind: engine.Decimal, Text: fmt.Sprint(i, ".50")}}
	}
	for i := range n {
		require.NoError(b, got.Row(row(i)))
	}
	for _, shuffled := range rand.New(rand.NewPCG(1, 2)).Perm(n) {
		want := row(shuffled)
		if form == "lines-wildcard" || form == "records-wildcard" {
			want[0] = engine.Value{Kind: model.Wildcard, Text: "<number>"}
		}
		lines.Lines = append(lines.Lines, (&compare.Result{Rows: []compare.Row{{Values: want}}}).Lines("")...)
		records.Rows = append(records.Rows, []model.Column{{Name: "id", Want: want[0]}, {Name: "name", Want: want[1]}, {Name: "amount", Want: want[2]}})
	}
	var check model.Check = lines
	if form == "records" || form == "records-wildcard" {
		check = records
	}
	return func(times int) time.Duration {
		runtime.GC()
		start := processorTime(b)
		for range times {
			require.Nil(b, compare.Check(check, got, compare.Options{Dialect: engine.PostgreSQL}))
		}
		return processorTime(b) - start
	}
}

// processorTime is used since, on a busy machine, only the longer run would lose its turn.
func processorTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
