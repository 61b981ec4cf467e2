// Package locksteptest tests sqltest.EachOrder and sqltest.EachFault on every engine and handle.
package locksteptest
