package sqlitefamily

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// primaryCodes are the names of the result codes, by number, from https://sqlite.org/rescode.html.
var primaryCodes = strings.Fields(`OK ERROR INTERNAL PERM ABORT BUSY LOCKED NOMEM READONLY INTERRUPT IOERR CORRUPT NOTFOUND FULL
	CANTOPEN PROTOCOL EMPTY SCHEMA TOOBIG CONSTRAINT MISMATCH MISUSE NOLFS AUTH FORMAT RANGE NOTADB`)

// extendedCodes are the endings of the extended codes that SQL can cause, by their high byte less one.
var extendedCodes = map[string][]string{
	"ERROR":      {"MISSING_COLLSEQ", "RETRY", "SNAPSHOT"},
	"ABORT":      {1: "ROLLBACK"},
	"BUSY":       {"RECOVERY", "SNAPSHOT", "TIMEOUT"},
	"LOCKED":     {"SHAREDCACHE", "VTAB"},
	"READONLY":   {"RECOVERY", "CANTLOCK", "ROLLBACK", "DBMOVED", "CANTINIT", "DIRECTORY"},
	"CORRUPT":    {"VTAB", "SEQUENCE", "INDEX"},
	"CANTOPEN":   {"NOTEMPDIR", "ISDIR", "FULLPATH", "CONVPATH", "DIRTYWAL", "SYMLINK"},
	"CONSTRAINT": {"CHECK", "COMMITHOOK", "FOREIGNKEY", "FUNCTION", "NOTNULL", "PRIMARYKEY", "TRIGGER", "UNIQUE", "VTAB", "ROWID", "PINNED", "DATATYPE"},
}

// Error returns a rejection with the names of its result code, which may be an extended one.
func Error(message string, code int) *engine.Error {
	err := &engine.Error{Message: message}
	primary, extension := code&0xff, code>>8
	if primary >= len(primaryCodes) {
		return err
	}
	err.Code = "SQLITE_" + primaryCodes[primary]
	if endings := extendedCodes[primaryCodes[primary]]; extension > 0 && extension <= len(endings) {
		err.Code, err.Class = err.Code+"_"+endings[extension-1], err.Code
	}
	return err
}
