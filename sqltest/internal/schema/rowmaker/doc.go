// Package rowmaker inserts a row of which only some columns are given. It makes up
// the others and the row's parents, with every constraint and trigger left on.
//
// The server is the only judge. A table's checks and partition bounds are rules, and a SELECT
// asks which of a few candidates meet them (solve.go, candidates.go). The row and its parents are
// then inserted in one transaction (draft.go, parent.go, store.go). If the server refuses one, all
// is undone, and the refusal decides what the next try does otherwise (lesson.go).
//
// A made-up value depends on its column, on how many rows of its table the [Maker] has made, and
// on the rows that it must not clash with. Nothing is random.
package rowmaker
