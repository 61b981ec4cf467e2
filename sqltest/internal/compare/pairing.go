package compare

import "slices"

// A pairing matches expected rows with actual ones, each at most once, so that
// duplicates count.
type pairing struct {
	gotFor  []int // by expected row; -1 if it has none
	wantFor []int // by actual row
}

func newPairing(want, got int) *pairing {
	return &pairing{slices.Repeat([]int{-1}, want), slices.Repeat([]int{-1}, got)}
}

func (p *pairing) join(i, j int) { p.gotFor[i], p.wantFor[j] = j, i }

// complete pairs as many rows as possible. Taking the first fit is not enough:
// with a tolerance, or rows that name different columns, it may take the only
// row that another expectation fits.
func (p *pairing) complete(fits func(i, j int) bool) {
	seen := make([]bool, len(p.wantFor))
	var place func(i int) bool
	place = func(i int) bool {
		for j, holder := range p.wantFor {
			if holder < 0 && fits(i, j) {
				p.join(i, j)
				return true
			}
		}
		for j, holder := range p.wantFor {
			if holder >= 0 && !seen[j] && fits(i, j) {
				if seen[j] = true; place(holder) {
					p.join(i, j)
					return true
				}
			}
		}
		return false
	}
	for i := range p.gotFor {
		// After a failed search, the rows that it saw stay dead ends.
		if p.gotFor[i] < 0 && place(i) {
			clear(seen)
		}
	}
}

// rest returns the rows on each side that have no partner.
func (p *pairing) rest() (missing, extra []int) {
	return unpaired(p.gotFor), unpaired(p.wantFor)
}

func unpaired(partners []int) []int {
	var out []int
	for i, partner := range partners {
		if partner < 0 {
			out = append(out, i)
		}
	}
	return out
}
