// Package history tests @verify and @across from a module outside the checkout, and measures them.
package history
