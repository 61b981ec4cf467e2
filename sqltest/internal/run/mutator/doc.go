// Package mutator runs cases against the mutants of their queries, and says whether they notice.
package mutator
