package mysql

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"regexp"
	"sync"
	"sync/atomic"

	"github.com/go-sql-driver/mysql"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// An account is the user that runs migrations. It can change our databases and no others.
//
// It stays on the server, since it is the definer of the templates' views and triggers.
// No password is stored: a process that cannot log in sets a random one of its own.
type account struct {
	mu             sync.Mutex
	name, password string
	// impossible says that the URL's user cannot make it, and so runs migrations itself.
	impossible bool
	// hidesRoutines says that the URL's user could not read a routine that the account has defined, and so not copy it.
	hidesRoutines atomic.Bool
}

const accountLock = "sqltest.account"

// asMigrator calls connect with config, changed to log in as the account if there can be one.
func (d *driver) asMigrator(ctx context.Context, config *mysql.Config, connect func(*mysql.Config) error) error {
	a := &d.login().migrator
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.impossible {
		return connect(config)
	}
	logIn := func() error {
		own := config.Clone()
		own.User, own.Passwd = a.name, a.password
		return connect(own)
	}
	if a.name != "" {
		if err := logIn(); !isError(err, accessDenied) {
			return err
		}
	}

	admin, err := d.dial(ctx, server.Target{})
	if err != nil {
		return err
	}
	defer admin.Close()
	defer context.AfterFunc(ctx, admin.Abort)()
	// With this setting of MySQL's, a grant cannot name our databases by a pattern.
	if row, err := server.QueryRow(admin, "SELECT @@partial_revokes"); err == nil && row[0] == "1" {
		a.impossible = true
		return connect(config)
	}
	// Until we have logged in, the lock keeps other processes from setting their passwords.
	if err := server.Exec(admin, "DO GET_LOCK('"+accountLock+"', 60)"); err != nil {
		return err
	}
	err = a.renew(admin)
	if err == nil {
		err = logIn()
	}
	if errorNumber(err) == 0 || d.IsFull(err) {
		return err
	}
	a.impossible = true
	return connect(config)
}

// renew makes the account, if need be, and gives it a new password.
func (a *account) renew(admin server.Conn) error {
	owner, err := server.QueryRow(admin, "SELECT CURRENT_USER()")
	if err != nil {
		return err
	}
	a.name, a.password = fmt.Sprintf("sqltest_migrator_%.4x", sha256.Sum256([]byte(owner[0]))), newPassword()
	user, err := accountFor(admin, a.name)
	if err != nil {
		return err
	}
	err = server.Exec(admin, "ALTER USER "+user+" IDENTIFIED BY '"+a.password+"'")
	if isError(err, accountFailed) {
		err = server.Exec(admin, "CREATE USER "+user+" IDENTIFIED BY '"+a.password+"'")
	}
	if err != nil {
		return err
	}
	err = server.Exec(admin, "GRANT ALL ON `sqltest\\_%`.* TO "+user+" WITH GRANT OPTION", "GRANT CREATE USER ON *.* TO "+user)
	if err != nil {
		_ = server.Exec(admin, "DROP USER "+user) // Without its rights it is of no use.
		return err
	}
	// To read changes nothing. The URL's user may have no such right to give, and the same right shows it others' routines.
	a.hidesRoutines.Store(server.Exec(admin, "GRANT SELECT ON *.* TO "+user) != nil)
	return nil
}

// accountFor returns the account of one of our users, who may connect from where the URL's user may.
func accountFor(admin server.Conn, name string) (string, error) {
	host, err := server.QueryRow(admin, "SELECT QUOTE(SUBSTRING_INDEX(CURRENT_USER(), '@', -1))")
	if err != nil {
		return "", err
	}
	return "'" + name + "'@" + host[0], nil
}

// newPassword has a prefix for the servers that demand every class of character.
func newPassword() string { return "a-1" + rand.Text() }

// aboutAccounts matches the statements that only the URL's user can run to the
// same effect: MariaDB gives a new role to its creator, and a user grants only what it has.
var aboutAccounts = regexp.MustCompile(`(?i)^\s*(grant|revoke|(create(\s+or\s+replace)?|drop|alter)\s+(role|user)|set\s+default\s+role)\b`)

var createsRoutine = regexp.MustCompile(`(?i)^\s*create\s+(or\s+replace\s+)?(procedure|function)\b`)

// execConfined runs a migration's statement. Package confine has read its text.
func (c *conn) execConfined(s server.Statement, out server.Sink) error {
	needsOwner := aboutAccounts.MatchString(s.SQL) || createsRoutine.MatchString(s.SQL) && c.driver.login().migrator.hidesRoutines.Load()
	if !needsOwner {
		// With the binary log on, a trigger or a function takes a right that would end all confinement.
		if err := c.exec(s, out); !isError(err, binaryLogNeedsSuper) {
			return err
		}
	}
	settings, err := server.QueryRow(c, "SELECT @@sql_mode, @@character_set_client, @@collation_connection")
	if err != nil {
		return err
	}
	return c.beside(c.driver, func(owner *conn) error {
		err := server.Exec(owner, fmt.Sprintf("SET sql_mode = '%s', character_set_client = '%s', collation_connection = '%s'", settings[0], settings[1], settings[2]))
		if err != nil {
			return err
		}
		return owner.exec(s, out)
	})
}
