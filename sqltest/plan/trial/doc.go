// Package trial is what "sqltest mutate" and a test binary tell each other. The workbench
// starts the binary with a [Request], and reads an [Answer] for each mutant from its output.
//
// It is public for the sake of this module's tools. Tests have no need of it.
package trial
