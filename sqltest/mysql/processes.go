package mysql

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A process is a connection as the server lists it.
type process struct{ id, user, database, command, seconds, state string }

// listProcesses does not read information_schema.processlist: on MySQL, that fails while any statement holds an emoji.
func listProcesses(c server.Conn) (all []process, err error) {
	rows, err := server.Query(c, "SHOW PROCESSLIST")
	for _, row := range rows {
		all = append(all, process{id: row[0], user: row[1], database: row[3], command: row[4], seconds: row[5], state: row[6]})
	}
	return all, err
}

func (d *driver) Working(admin server.Conn, prefix string) (bool, error) {
	all, err := listProcesses(admin)
	return slices.ContainsFunc(all, func(p process) bool {
		seconds, _ := strconv.Atoi(p.seconds)
		return strings.HasPrefix(p.database, prefix) && (p.command != "Sleep" || seconds < 2)
	}), err
}

func inDatabase(name string) func(process) bool {
	return func(p process) bool { return p.database == name }
}

// kill tells the server to end the connections that match, but for c, and returns how many there were.
func kill(c server.Conn, matches func(process) bool) (killed int, err error) {
	all, err := listProcesses(c)
	for _, p := range all {
		if matches(p) && p.id != c.ID() {
			_ = server.Exec(c, "KILL "+p.id) // It may have gone meanwhile.
			killed++
		}
	}
	return killed, err
}

// endAll returns when the connections that match have gone, and so none can still commit.
func endAll(c server.Conn, matches func(process) bool) error {
	for pause := 100 * time.Microsecond; pause < 5*time.Second; pause *= 2 {
		killed, err := kill(c, matches)
		if killed == 0 || err != nil {
			return err
		}
		time.Sleep(pause)
	}
	return errors.New("a connection to the database does not end")
}
