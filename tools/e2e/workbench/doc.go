// Package workbench tests the commands run and check as processes, in a module outside the checkout.
package workbench
