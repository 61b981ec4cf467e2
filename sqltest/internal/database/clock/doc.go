// Package clock makes a database's time stand still.
//
// A [Clock] is the time of one database, and an engine that can keep to it is a [Follower].
// Embedded SQLite replaces its date functions. A server needs a [Method]:
//
//   - PostgreSQL has no setting for its time, and its keywords and stored defaults do not go by
//     search_path. So all SQL is translated on its way there, migrations too, to call functions of ours.
//   - MySQL has the session's timestamp, which only SYSDATE() does not heed.
package clock
