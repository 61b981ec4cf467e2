// Package storedplan compares the plan of a query with the one that is stored
// beside its source, in a .snap file. Sources call such a case a snapshot.
package storedplan
