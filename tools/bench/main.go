//go:build unix

// Bench prints the ratios of docs/speed.md, all measured in one run:
//
//	go run ./tools/bench [ROW...]
//
// The rows on SQLite are generate, scale, corpus and setup. The corpus needs SQLTEST_CORPUS and a sqlite3 binary.
// The rows postgres, shared, triggers, large, url, connections, updated, insert, tables, packages and
// createdb need SQLTEST_POSTGRES_URL, for a superuser, and mysql and mysqlgo need SQLTEST_MYSQL_URL.
// Use a server that you can throw away: pgtestdb leaves its role and its template there.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"runtime"
	"slices"
	"time"
)

var rounds = flag.Int("rounds", 5, "how often each side is run, in turn; the median counts")

var keep = flag.Bool("keep", false, "leave the built suites, to profile them")

type row struct {
	name    string
	measure func(*workshop) error
}

// The rows that report memory come first: Linux counts this process's peak,
// which the others raise, into that of every child.
var rows = []row{
	{"generate", generate}, {"scale", scale}, {"corpus", corpus}, {"setup", largeSetup},
	{"postgres", postgres}, {"shared", sharedSetup}, {"triggers", triggers}, {"large", largeTable},
	{"url", throughURL}, {"connections", threeConnections}, {"updated", updatedRow}, {"insert", largeInsert},
	{"tables", manyTables}, {"packages", manyPackages}, {"createdb", onlyCreateDB},
	{"mysql", mysql}, {"mysqlgo", mysqlGoTests},
}

func main() {
	flag.Parse()
	if err := run(flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(names []string) error {
	for _, name := range names {
		if !slices.ContainsFunc(rows, func(r row) bool { return r.name == name }) {
			return fmt.Errorf("there is no row %q", name)
		}
	}
	w, err := newWorkshop()
	if err != nil {
		return err
	}
	if *keep {
		fmt.Println("The suites stay in", w.dir)
	} else {
		defer os.RemoveAll(w.dir)
	}
	fmt.Printf("%d cores, %s, medians of %d\n\n| Work | Ours | Baseline | Its figure | Ratio |\n|---|---|---|---|---|\n", runtime.NumCPU(), runtime.Version(), *rounds)
	var errs []error
	for _, r := range rows {
		if len(names) == 0 || slices.Contains(names, r.name) {
			if err := r.measure(w); err != nil {
				errs = append(errs, fmt.Errorf("%s: %w", r.name, err))
			}
		}
	}
	return errors.Join(errs...)
}

// A cost is what one run took.
type cost struct {
	time time.Duration
	// memory is the peak, in MiB, of a process.
	memory int64
}

type side func() (cost, error)

// inProcess makes a side of work that the command does itself.
func inProcess(work func() error) side {
	return func() (cost, error) {
		start := time.Now()
		err := work()
		return cost{time: time.Since(start)}, err
	}
}

// medians runs the sides in turn, so that a noisy moment hits them alike.
func medians(sides ...side) ([]cost, error) {
	runs := make([][]cost, len(sides))
	for range max(*rounds, 1) {
		for i, s := range sides {
			c, err := s()
			if err != nil {
				return nil, err
			}
			runs[i] = append(runs[i], c)
		}
	}
	costs := make([]cost, len(sides))
	for i, all := range runs {
		slices.SortFunc(all, func(a, b cost) int { return int(a.time - b.time) })
		costs[i] = all[len(all)/2]
	}
	return costs, nil
}

func printFaster(work string, ours cost, baseline string, theirs cost) {
	fmt.Printf("| %s | %.2f s | %s | %.2f s | %.2f times as fast |\n", work, ours.time.Seconds(), baseline, theirs.time.Seconds(), theirs.time.Seconds()/ours.time.Seconds())
}

func printSlower(work string, ours cost, baseline string, theirs cost) {
	fmt.Printf("| %s | %.2f s | %s | %.2f s | %.2f times the time |\n", work, ours.time.Seconds(), baseline, theirs.time.Seconds(), ours.time.Seconds()/theirs.time.Seconds())
}

func printGrowth(work string, large cost, baseline string, small cost) {
	fmt.Printf("| %s | %.2f s, %d MiB | %s | %.2f s, %d MiB | %.1f times the time, %.1f times the memory |\n",
		work, large.time.Seconds(), large.memory, baseline, small.time.Seconds(), small.memory,
		large.time.Seconds()/small.time.Seconds(), float64(large.memory)/float64(small.memory))
}
