// Package migrations reads folders of migrations as their own tools would, and
// turns them into the statements that make the same schema. It does not use those
// tools' libraries, whose go.mod files would bring every driver to every user.
// The module tools/oracle compares the two.
//
// What differs between tools stands once, as data, in layouts.go. [Read] finds the
// layout and the files, which needs no dialect. [Steps] makes statements of them.
//
// Where a tool would make another schema than the files seem to say, we make that one.
// What it would only refuse is run all the same, and is among the [Warnings].
package migrations
