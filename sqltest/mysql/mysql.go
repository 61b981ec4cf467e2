// Package mysql runs test files on MySQL and MariaDB, as "@database :mysql:".
// Generated code imports it; a hand-written test imports it for its effect.
//
// The server is the one at SQLTEST_MYSQL_URL, whose user needs all privileges on
// the databases sqltest_*. With no URL it is a container of SQLTEST_MYSQL_IMAGE, or
// failing that the server that is installed on the machine (SQLTEST_SERVER chooses).
// Every case gets a database of its own, and no other database is touched.
package mysql

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/go-sql-driver/mysql"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
	"github.com/go-sqltest/sqltest/sqltest/mysql/internal/wire"
)

func init() { engine.Register("mysql", newEngine()) }

func newEngine() *server.Engine {
	return &server.Engine{
		Name:      "mysql",
		Is:        engine.Traits{Dialect: engine.MySQL, Capabilities: []string{"trigger"}},
		Locate:    provider.Locate,
		QuickDial: true,
	}
}

// A driver implements [server.Driver].
type driver struct {
	config *mysql.Config
	// client is the command that opens a database, but for the database's name.
	client []string
	// greeting is the server's, from our first connection. The relay's clients get its like.
	greeting atomic.Pointer[wire.Greeting]
	watchers sync.Map // database → *watcher
}

// errBadURL quotes nothing: in a URL that does not parse, any part may be the password.
var errBadURL = errors.New("SQLTEST_MYSQL_URL is not valid: write it as mysql://USER:PASSWORD@HOST:PORT/, " +
	"with special characters percent-encoded, or as USER:PASSWORD@tcp(HOST:PORT)/, and check its options")

func newDriver(address string) (*driver, error) {
	config, err := parse(address)
	if err != nil || strings.Contains(config.Net+config.Addr+config.DBName, "@") || config.Net != "unix" && !strings.HasPrefix(config.Net, "tcp") {
		return nil, errBadURL
	}
	// The driver would send these as SET statements, and their errors would quote them.
	for name, to := range map[string]*string{"user": &config.User, "password": &config.Passwd} {
		if value, ok := config.Params[name]; ok {
			*to = value
			delete(config.Params, name)
		}
	}
	// Go code gets what most applications and migration tools ask for, unless the URL decides.
	options := address[strings.LastIndex(address, "?")+1:]
	config.ParseTime = config.ParseTime || !strings.Contains(options, "parseTime=")
	config.MultiStatements = config.MultiStatements || !strings.Contains(options, "multiStatements=")
	config.Logger = &mysql.NopLogger{}
	if config.Params == nil {
		config.Params = map[string]string{}
	}
	config.Params["time_zone"] = "'+00:00'"

	client := []string{"mysql", "-S", config.Addr}
	if host, port, err := net.SplitHostPort(config.Addr); err == nil {
		client = []string{"mysql", "--protocol=tcp", "-h", host, "-P", port}
	}
	client = append(client, "-u", config.User)
	if config.Passwd != "" {
		client = append(client, "-p")
	}
	return &driver{config: config, client: client}, nil
}

// parse takes a URL, or the Go driver's own form, bare or after a scheme as golang-migrate has it.
func parse(address string) (*mysql.Config, error) {
	scheme, rest, _ := strings.Cut(address, "://")
	if scheme != "mysql" && scheme != "mariadb" {
		if u, err := url.Parse(address); err == nil && u.Host != "" {
			return nil, errBadURL
		}
		return mysql.ParseDSN(address)
	}
	if strings.Contains(rest, "tcp(") || strings.Contains(rest, "unix(") {
		return mysql.ParseDSN(rest)
	}
	u, err := url.Parse(address)
	if err != nil || strings.Contains(u.Path+u.Fragment, "@") || u.User == nil && strings.Contains(rest, "@") {
		return nil, errBadURL
	}
	config, err := mysql.ParseDSN(fmt.Sprintf("tcp(%s)/?%s", u.Host, strings.ReplaceAll(u.RawQuery, "/", "%2F")))
	if err != nil {
		return nil, err
	}
	config.User = u.User.Username()
	config.Passwd, _ = u.User.Password()
	return config, nil
}

func (d *driver) Identity() string {
	return fmt.Sprint(d.config.User, d.config.Params, d.config.Collation)
}

func (d *driver) Direct(to server.Target) (address string, local bool) {
	config := d.config.Clone()
	config.DBName = to.Database
	host, _, _ := net.SplitHostPort(config.Addr)
	return config.FormatDSN(), config.Net == "unix" || server.IsLocalHost(host)
}

func (d *driver) Command(database string) string {
	return server.ShellCommand(d.client...) + " " + database
}
