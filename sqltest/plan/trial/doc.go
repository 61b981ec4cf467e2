// Package trial is what "sqltest cover" and "sqltest mutate" and a test binary tell each other.
// Tests have no need of it. It is outside internal only because the workbench, in tools, could not import it there.
//
// For the cases of a source, the workbench starts the binary with a [Request], and reads an [Answer] for each mutant from its output.
//
// For Go tests, it first learns from an ordinary run what each has [Sent]. It then gives
// a binary one [Round] after another, and hears of each in [Event]s.
package trial
