// Package model is the plan that both formats lower to: a tree of cases, each
// with its database, setups, steps, expectations and position. A loaded plan is
// never changed, so cases share it without locks.
package model
