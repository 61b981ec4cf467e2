package mysql

import (
	sqldriver "database/sql/driver"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sql-driver/mysql"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// The numbers of the server's errors that we act on.
const (
	accessDenied        = 1045
	unknownCommand      = 1047
	unknownError        = 1105
	wrongArguments      = 1210
	unknownPrepared     = 1243
	sortAborted         = 1028
	schemaIsReadOnly    = 3989
	needsPrivilege      = 1227
	accountFailed       = 1396
	binaryLogUnsafe     = 1418
	binaryLogNeedsSuper = 1419
)

// troubles are the errors that tell of the server or the connection, and not of the SQL.
var troubles = []uint16{
	1021, 1037, 1038, 1040, 1041, 1135, // out of disk, memory, connections or threads
	1053, 1077, 1079, 1080, // shutting down
	1152, 1153, 1154, 1155, 1156, 1157, 1158, 1159, 1160, 1161, 1184, // the network
	1078, 1317, 1927, 3169, 4031, // killed or disconnected
}

// interruption is in the message of an error that wraps one of those, as that of a sort or of a storage engine does.
var interruption = regexp.MustCompile(`(?i)^(Sort aborted|Got error \d+)\b.*(interrupted|killed|shutdown)`)

func isTrouble(err *mysql.MySQLError) bool {
	// MySQL's message for a sort does not say why it was stopped.
	isStoppedSort := err.Number == sortAborted && !strings.Contains(err.Message, ":")
	return slices.Contains(troubles, err.Number) || isStoppedSort || interruption.MatchString(err.Message)
}

func serverError(number uint16, state, message string) *mysql.MySQLError {
	return &mysql.MySQLError{Number: number, SQLState: [5]byte([]byte(state)), Message: message}
}

const binaryLogHint = "The server keeps a binary log, and so restricts triggers and functions. " +
	"Have its administrator run SET GLOBAL log_bin_trust_function_creators = 1, or start it with --skip-log-bin."

func classify(err error) error {
	myErr, ok := errors.AsType[*mysql.MySQLError](err)
	switch {
	case ok && !isTrouble(myErr):
		return rejectionOf(myErr)
	case errors.Is(err, mysql.ErrInvalidConn), errors.Is(err, sqldriver.ErrBadConn):
		return fmt.Errorf("the connection is lost: %w", err)
	}
	return err
}

func rejectionOf(err *mysql.MySQLError) *engine.Error {
	rejection := &engine.Error{Message: err.Message, Code: strconv.Itoa(int(err.Number)), Class: strings.Trim(string(err.SQLState[:]), "\x00")}
	if err.Number == binaryLogUnsafe || err.Number == binaryLogNeedsSuper {
		rejection.Hint = binaryLogHint
	}
	return rejection
}

// errorNumber returns 0 for an error that is not the server's.
func errorNumber(err error) int {
	if rejection, ok := errors.AsType[*engine.Error](err); ok {
		number, _ := strconv.Atoi(rejection.Code)
		return number
	}
	if myErr, ok := errors.AsType[*mysql.MySQLError](err); ok {
		return int(myErr.Number)
	}
	return 0
}

func isError(err error, number int) bool { return errorNumber(err) == number }
