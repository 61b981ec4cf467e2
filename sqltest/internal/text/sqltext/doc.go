// Package sqltext reads just enough of each query language to tell code from
// strings and comments. It is the one place that knows how SQL is spelt:
//
//   - [Statements] splits a script, and gives each statement's place in it.
//   - A [Cursor] looks at tokens by their index. [Tokens] streams them, for SQL that may be large.
//   - [QuoteName], [QuoteString] and [Unquote] go between text and its literal.
//   - [Placeholders], [Parameters] and [Bind] know every way to write a parameter.
//   - [VerbOf] says what kind a statement is, and [NamesClock] whether it asks the time.
package sqltext
