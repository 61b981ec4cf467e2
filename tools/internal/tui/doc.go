// Package tui draws a run as it goes on: a tree of its tests, a progress bar
// and the failures so far.
package tui
