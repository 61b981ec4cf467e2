// Package report shows a stream of test2json lines, and sums it up.
//
//	r, err := report.New(report.Options{Format: "dots", Out: os.Stdout, Err: os.Stderr})
//	io.Copy(r, stream) // or r.Line(line) for each line
//	summary, err := r.Close()
//	summary.WriteJUnitFile("junit.xml")
//	if !summary.OK() { ... }
//
// A stream may hold several runs of one package, such as retries or a queue's
// units, each ending in the package's "pass" or "fail" event. Different
// packages may interleave; runs of one package must follow one another.
//
// A test is flaky if it failed and then passed, in a later run of its package
// or in a run that passed as a whole. Under -count, a failure stays a failure.
// A package that does not build, crashes, fails outside its tests or never ends
// is an error, which no later run takes back.
package report
