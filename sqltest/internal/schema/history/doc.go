// Package history gives a database at any version of its migrations, for @verify and @across.
//
// Version n is the database after the first n migrations. A [History] knows what leads from
// each version to the next. A [Walk] keeps the last two versions that were asked for, and makes
// the next from a copy, so checks that come in order apply each migration once. A check
// works on a copy of its own: what it breaks, no other check sees.
package history
