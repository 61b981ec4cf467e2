// Package core tests the main job as a user does it: go generate and go test,
// in a module outside the checkout.
package core
