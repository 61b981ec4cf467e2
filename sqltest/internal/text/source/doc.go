// Package source reads the files that people write: it decodes them as editors
// save them, maps offsets to lines, and collects diagnostics. Every parser
// reads through it, so that all formats share one set of limits.
package source
