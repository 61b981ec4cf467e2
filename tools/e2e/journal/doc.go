// Package journal tests and measures the commands record, log and history as real processes.
package journal
