// Package indexuse asks a planner whether it can narrow a statement's search with an index.
//
// The plan that a database picks will not do. On a test's few rows it reads the whole table, or takes
// any of several indexes, and it may read all of an index only for its order or its columns. So each
// dialect takes the planner's other choices away, and looks for a condition on the index's first key.
package indexuse
