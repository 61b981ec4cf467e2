package compare

import (
	"fmt"
	"hash/maphash"
	"slices"
)

// Equal rows pair by their keys, in linear time. Those that are left need a
// matching, which is not linear, and so has limits.
const (
	maxUnpaired    = 2000
	maxComparisons = 50_000_000
)

var errMatchingLimit = fmt.Errorf("the rows cannot be paired within the limit of %d that have no equal and %d million comparisons; "+
	"add ORDER BY and expect the rows in order", maxUnpaired, maxComparisons/1_000_000)

// A pairing matches expected rows with actual ones, each at most once, so that
// duplicates count.
type pairing struct {
	gotFor  []int // by expected row; -1 if it has none
	wantFor []int // by actual row
	fits    func(i, j int) bool
	// comparisons counts the steps of the matching.
	comparisons int
}

func newPairing(want, got int, fits func(i, j int) bool) *pairing {
	return &pairing{gotFor: slices.Repeat([]int{-1}, want), wantFor: slices.Repeat([]int{-1}, got), fits: fits}
}

func (p *pairing) join(i, j int) { p.gotFor[i], p.wantFor[j] = j, i }

// byKey pairs free rows that have one key and fit. A key is only a hint, so it need not be exact.
func (p *pairing) byKey(wantKey, gotKey func(int) string) {
	missing, extra := p.rest()
	seed := maphash.MakeSeed()
	wants, gots := sortedByHash(seed, missing, wantKey), sortedByHash(seed, extra, gotKey)
	// The nth expected row of a key is first tried with its nth actual row.
	guess := slices.Repeat([]int{-1}, len(p.gotFor))
	merge(wants, gots, func(wants, gots []hashedRow) {
		for n := range min(len(wants), len(gots)) {
			guess[wants[n].row] = gots[n].row
		}
	})
	// In the order of the rows, which is that of their memory.
	for i, j := range guess {
		if j >= 0 && p.fits(i, j) {
			p.join(i, j)
		}
	}
}

type hashedRow struct {
	hash uint64
	row  int
}

// sortedByHash is a radix sort, which keeps rows of one hash in order. A map of 100,000 keys does not
// fit the processor's cache: with one, BenchmarkUnordered is up to a third slower, and misses its figure in docs/speed.md.
func sortedByHash(seed maphash.Seed, rows []int, key func(int) string) []hashedRow {
	const digitBits, hashBits = 8, 48
	from, to := make([]hashedRow, len(rows)), make([]hashedRow, len(rows))
	for i, row := range rows {
		from[i] = hashedRow{maphash.String(seed, key(row)) % (1 << hashBits), row}
	}
	for shift := 0; shift < hashBits; shift += digitBits {
		var starts [1<<digitBits + 1]int
		for _, r := range from {
			starts[int(byte(r.hash>>shift))+1]++
		}
		for digit := range 1 << digitBits {
			starts[digit+1] += starts[digit]
		}
		for _, r := range from {
			digit := byte(r.hash >> shift)
			to[starts[digit]] = r
			starts[digit]++
		}
		from, to = to, from
	}
	return from
}

// merge calls both with the rows of each hash, which may be none on one side.
func merge(a, b []hashedRow, both func(a, b []hashedRow)) {
	for len(a) > 0 && len(b) > 0 {
		hash := min(a[0].hash, b[0].hash)
		run := func(rows []hashedRow) int {
			n := 0
			for n < len(rows) && rows[n].hash == hash {
				n++
			}
			return n
		}
		m, n := run(a), run(b)
		both(a[:m], b[:n])
		a, b = a[m:], b[n:]
	}
}

// complete pairs as many rows as possible. Taking the first fit is not enough:
// with a wildcard, a tolerance, or rows that name different columns, it may take
// the only row that another expectation fits.
func (p *pairing) complete() error {
	missing, free := p.rest()
	if min(len(missing), len(free)) > maxUnpaired {
		return errMatchingLimit
	}
	seen := make([]bool, len(p.wantFor))
	var place func(i int) bool
	place = func(i int) bool {
		if at := slices.IndexFunc(free, func(j int) bool { return p.try(i, j) }); at >= 0 {
			p.join(i, free[at])
			free = slices.Delete(free, at, at+1)
			return true
		}
		for j := 0; j < len(p.wantFor) && p.comparisons <= maxComparisons; j++ {
			p.comparisons++
			if holder := p.wantFor[j]; holder >= 0 && !seen[j] && p.fits(i, j) {
				seen[j] = true
				if place(holder) {
					p.join(i, j)
					return true
				}
			}
		}
		return false
	}
	for _, i := range missing {
		if len(free) == 0 {
			break
		}
		// After a failed search, the rows that it saw stay dead ends.
		if place(i) {
			clear(seen)
		} else if p.comparisons > maxComparisons {
			return errMatchingLimit
		}
	}
	return nil
}

func (p *pairing) try(i, j int) bool {
	p.comparisons++
	return p.fits(i, j)
}

// rest returns the rows on each side that have no partner.
func (p *pairing) rest() (missing, extra []int) {
	return unpaired(p.gotFor), unpaired(p.wantFor)
}

// joinRest pairs each row that is left with the most alike of some that are left on the other side.
// Such rows do not fit: they tell what to report, and what an update may keep.
func (p *pairing) joinRest(likeness func(i, j int) int) {
	const candidates = 100
	missing, extra := p.rest()
	for _, i := range missing[:min(len(missing), len(extra))] {
		best, most := 0, -1
		for at, j := range extra[:min(len(extra), candidates)] {
			if n := likeness(i, j); n > most {
				best, most = at, n
			}
		}
		j := extra[best]
		copy(extra[1:], extra[:best])
		extra = extra[1:]
		p.join(i, j)
	}
}

func unpaired(partners []int) []int {
	n := 0
	for _, partner := range partners {
		if partner < 0 {
			n++
		}
	}
	out := make([]int, 0, n)
	for i, partner := range partners {
		if partner < 0 {
			out = append(out, i)
		}
	}
	return out
}

// unpairedSummary is the first line of a failure in any order. limit is the matching's error.
func unpairedSummary(missing, extra int, limit error) string {
	if limit != nil {
		return "no verdict: " + limit.Error()
	}
	return fmt.Sprintf("wrong result: %s missing, %d unexpected, in any order", count(missing, "row"), extra)
}
