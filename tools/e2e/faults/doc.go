// Package faults runs the inputs that a release got wrong, each as a user's package
// in a module outside the checkout. They stand in the folder "faults" beside the corpus.
//
// A case or subtest whose name starts with "red" must fail, and every other must
// pass, also in a second run that finds the first one's caches.
package faults
