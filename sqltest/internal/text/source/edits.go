package source

// Edits returns how many letters must be added, removed or replaced to turn a into b.
// A library for it would take a seventh of a SQLite user's go.sum.
func Edits(a, b string) int {
	target := []rune(b)
	// costs[n] is for turning what has been read of a into n letters of b.
	costs := make([]int, len(target)+1)
	for n := range costs {
		costs[n] = n
	}
	for _, letter := range a {
		replaced := costs[0]
		costs[0]++
		for n, wanted := range target {
			if letter != wanted {
				replaced++
			}
			best := min(replaced, costs[n]+1, costs[n+1]+1)
			replaced, costs[n+1] = costs[n+1], best
		}
	}
	return costs[len(target)]
}
