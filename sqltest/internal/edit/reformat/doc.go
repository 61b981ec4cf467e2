// Package reformat lays out a valid source in the house style. It changes the
// white space between tokens and the indentation of blocks, and no token.
//
// # The style
//
// A level is four spaces, tokens are one space apart, and a directive has its own line.
// An empty line parts cases, scopes, groups and tests, and none parts a case from its
// decorators. Other empty lines stay, at most one in a row.
//
// In .sqltest a block has its own lines, but a step or a @var that was on one line stays so.
// In .scaf so does a list, map, call, setup block or assert block. Otherwise each item gets
// a line, and the last of a list, map or call gets a comma.
//
// # What never changes
//
// Comments, order, encoding and line ends stay, and so does all layout that has a meaning:
//
//   - SQL moves left or right as a whole, and loses white space at the ends of lines. It is
//     never reflowed, since "SELECT a  +  1" names its column.
//   - A block stays as written if it has the data of a COPY, or a string or quoted name that
//     spans lines in any dialect. So does a statement that spans lines in a file that can see
//     its own SQL, through a snapshot, a dot command, EXPLAIN, SHOW or a catalog.
//   - "expect raw" stays as written, and the empty lines of other expectations are rows.
//   - Empty lines decide whether @timeout and @tolerance serve the file, so those stay.
//   - In .scaf, queries, strings, numbers and asserts stay as written.
//
// The result is parsed again, and refused if its plan differs from the file's. Formatting
// twice gives the same bytes as formatting once.
package reformat
