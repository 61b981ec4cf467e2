// Package faults runs the inputs that a release got wrong, as a user's packages
// in modules outside the checkout. They stand in the folder "faults" beside the corpus.
//
// A case or subtest whose name starts with "red" must fail, and every other must
// pass, also in a second run that finds the first one's caches.
package faults
