// Package once builds a value once for each key, while others who need it wait.
// Engines use it for what their cases share: a server, or the state of an engine.Base.
package once
