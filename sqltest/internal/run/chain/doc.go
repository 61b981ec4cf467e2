// Package chain lets cases share the work of their setups.
//
// The chains of setups of all running files form one tree per kind of database.
// A link stands for the state after its setup and those above it. The first case
// to need a link that others share takes a snapshot on its way; the rest start there.
package chain
