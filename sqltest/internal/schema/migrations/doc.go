// Package migrations reads folders of migrations as their own tools would, and
// turns them into the statements that make the same schema. It does not use those
// tools' libraries, whose go.mod files would bring every driver to every user.
// The module tools/oracle compares the two.
package migrations
