package postgres

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// An exposure implements [server.Exposure].
type exposure struct{ url, database string }

func (d *driver) Expose(_ server.Conn, to server.Target) (server.Exposure, error) {
	return exposure{d.urlFor(to), to.Database}, nil
}

func (e exposure) Address() string { return e.url }

// Revoke renames the database. Its OID stays, and so do its counters and our connection.
//
// ALTER DATABASE would make the same change, but refuses while anyone is connected,
// and to connect again would double the cost of a test. The restore ends the other clients.
func (e exposure) Revoke(admin server.Conn, spare string) (string, error) {
	c := admin.(*conn)
	answers, err := c.ask(fmt.Sprintf("UPDATE pg_catalog.pg_database SET datname = %s, datconnlimit = %s WHERE datname = %s RETURNING oid",
		literal(spare), mark(spare), literal(e.database)))
	if _, notSuperuser := errors.AsType[*engine.Error](err); notSuperuser {
		return "", nil
	}
	if err != nil || len(answers[0]) == 0 {
		return "", err
	}
	// A client that has found the old name holds this lock until it shows among the connections.
	loggingIn := "SELECT FROM pg_catalog.pg_locks WHERE locktype = 'object' AND classid = 'pg_database'::regclass AND objid = " + answers[0][0][0]
	return spare, c.awaitNoRows(loggingIn)
}

// tlsSetting finds the settings of TLS in a connection string of either form. pgx keeps only what it has made of them.
var tlsSetting = regexp.MustCompile(`(?:^|[\s?&])(ssl\w+|channel_binding)\s*=\s*('[^']*'|[^\s&]+)`)

// urlFor returns a URL that pgx, lib/pq and libpq all read. So settings go in "options".
func (d *driver) urlFor(to server.Target) string {
	config := d.configFor(to)
	u := url.URL{Scheme: "postgres", User: url.User(config.User), Path: "/" + config.Database}
	if config.Password != "" {
		u.User = url.UserPassword(config.User, config.Password)
	}
	query := url.Values{}
	if port := strconv.Itoa(int(config.Port)); strings.HasPrefix(config.Host, "/") {
		query.Set("host", config.Host)
		query.Set("port", port)
	} else {
		u.Host = net.JoinHostPort(config.Host, port)
	}
	given := config.ConnString()
	for _, match := range tlsSetting.FindAllStringSubmatch(given, -1) {
		value := strings.Trim(match[2], "'")
		if decoded, err := url.PathUnescape(value); err == nil && strings.Contains(given, "://") {
			value = decoded
		}
		query.Set(match[1], value)
	}

	options := config.RuntimeParams["options"]
	escape := strings.NewReplacer(`\`, `\\`, " ", `\ `)
	for name, value := range config.RuntimeParams {
		if name != "options" && name != "client_encoding" {
			// A tab parts options too. A space would not survive golang-migrate, which encodes it anew as a plus.
			options += "\t-c" + name + "=" + escape.Replace(value)
		}
	}
	query.Set("options", strings.TrimSpace(options))
	// libpq does not read a plus as a space.
	u.RawQuery = strings.ReplaceAll(query.Encode(), "+", "%20")
	return u.String()
}
