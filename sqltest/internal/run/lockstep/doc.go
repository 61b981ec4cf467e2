// Package lockstep runs a test's Go functions with one of their statements at a time,
// for sqltest.EachOrder and sqltest.EachFault.
//
// A [Stage] listens to the relay and holds each statement. When every function is held, blocked
// or has returned, its [Director] says whose statement goes next, and whether that fails.
// [InOrder] is the director of one order, and [UnderFault] that of one fault.
package lockstep
