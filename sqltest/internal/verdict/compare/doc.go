// Package compare decides whether a result meets an expectation, and says how
// it differs in a bounded number of lines.
package compare
