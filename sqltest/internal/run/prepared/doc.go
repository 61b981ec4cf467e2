// Package prepared asks a database whether it accepts a query, without running it. That is what @prepare does.
package prepared
