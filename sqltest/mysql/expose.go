package mysql

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/go-sql-driver/mysql"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// An exposure is a DSN. A database cannot be renamed, so to take it back takes a user that is made for one test.
type exposure struct {
	config *mysql.Config
	// guest is that user's account, or "" if the URL's user cannot make one and stands in the DSN itself.
	guest string
}

// guestName is made from the database's name, so that whoever drops the database can drop the user.
func guestName(database string) string {
	return fmt.Sprintf("sqltest_guest_%.8x", sha256.Sum256([]byte(database)))
}

func (d *driver) Expose(admin server.Conn, to server.Target) (server.Exposure, error) {
	if to.Role != "" {
		return nil, errNoRoles
	}
	d.loseSight(to.Database)
	e := exposure{config: d.config.Clone()}
	e.config.DBName = to.Database
	name, password := guestName(to.Database), newPassword()
	guest, err := accountFor(admin, name)
	if err != nil {
		return nil, err
	}
	err = server.Exec(admin, "CREATE USER "+guest+" IDENTIFIED BY '"+password+"'",
		"GRANT ALL ON "+quote(strings.ReplaceAll(to.Database, "_", `\_`))+".* TO "+guest)
	if errorNumber(err) != 0 {
		_ = server.Exec(admin, "DROP USER IF EXISTS "+guest) // Most likely it was not made.
		return e, nil
	}
	if err != nil {
		return nil, err
	}
	e.config.User, e.config.Passwd, e.guest = name, password, guest

	// An application that runs its own migrations makes triggers, which the URL's user might have been allowed.
	row, err := server.QueryRow(admin, "SELECT @@log_bin AND NOT @@log_bin_trust_function_creators")
	if err == nil && row[0] == "1" {
		_ = server.Exec(admin, "GRANT SUPER ON *.* TO "+guest)
	}
	return e, nil
}

func (e exposure) Address() string { return e.config.FormatDSN() }

func (e exposure) Revoke(admin server.Conn, _ string) (string, error) {
	if e.guest == "" {
		return "", nil
	}
	// Any user can see and end its own connections, and the URL's user may lack the right to.
	var dropErr error
	err := admin.(*conn).beside(&driver{config: e.config}, func(guest *conn) error {
		dropErr = server.Exec(admin, "DROP USER "+e.guest)
		return endAll(guest, func(p process) bool { return p.user == e.config.User })
	})
	if err != nil {
		return "", err
	}
	if errorNumber(dropErr) != 0 { // MySQL keeps a user that has defined a view or a routine.
		return "", nil
	}
	return e.config.DBName, dropErr
}

// dropGuest drops the user that a run which was killed may have left for the database.
func dropGuest(admin server.Conn, database string) {
	if guest, err := accountFor(admin, guestName(database)); err == nil {
		_ = server.Exec(admin, "DROP USER IF EXISTS "+guest) // Without the right to, we never made one.
	}
}
