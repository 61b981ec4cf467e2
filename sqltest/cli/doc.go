// Package cli is the engine of "@database :cli:" and "sqltestgen -engine cli":
// a database's own shell, with one process per case. Generated tests import it
// for its effect.
//
// SQLTEST_CLI_BINARY names the program, by default sqlite3. One whose file name
// holds "turso" is taken for Turso's shell, tursodb.
package cli
