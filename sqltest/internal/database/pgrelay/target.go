package pgrelay

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/relay"
)

// A login is what a client has asked to be connected to.
type login struct {
	want relay.Want
	// once says that the server's connection is for this client alone. A kept one would stop
	// the test from dropping its other database, or let a user in whose password has changed.
	once bool
	// elsewhere says that it is another database than the test's. Listeners must not reach that.
	elsewhere bool
}

// loginFor takes the client's start-up parameters. invited says that password is the entrance's.
func (p *Protocol) loginFor(params map[string]string, password string, invited bool) (login, error) {
	user := params["user"]
	database := cmp.Or(params["database"], user)
	l := login{elsewhere: database != p.Server.Database}
	if !invited && !p.leavesToServer(user, database) {
		const invalidPassword = "28P01"
		return l, refuse(invalidPassword, fmt.Sprintf("password authentication failed for user %q", user))
	}
	delete(params, "user")
	delete(params, "database")
	_, replicates := params["replication"]
	l.once = l.elsewhere || replicates || user != p.Server.User

	l.want = relay.Want{Key: p.Key, Fresh: l.once}
	if l.once || !isAmong(params, p.Server.RuntimeParams) {
		l.want.Key = fmt.Sprintf("%q %q %q %q", p.Key, user, database, params)
	}
	l.want.Dial = func(ctx context.Context) (relay.Conn, error) {
		config := p.Server.Copy()
		config.User, config.Database = user, database
		if l.want.Key != p.Key {
			config.RuntimeParams = overlay(config.RuntimeParams, params)
		}
		if !invited {
			config.Password = password
			dropCertificates(config)
		}
		conn, err := p.Dial(ctx, config)
		if err != nil && user != p.Server.User && config.Password != password {
			// The test may have made its user with the password that it found in the URL.
			config.Password = password
			return p.Dial(ctx, config)
		}
		return conn, err
	}
	return l, nil
}

// leavesToServer reports whether the server may judge a login that lacks the entrance's password,
// as that of a user whom the test has made. It must get no more than by going to the server itself.
func (p *Protocol) leavesToServer(user, database string) bool {
	switch {
	case user == p.Server.User:
		return false
	case database == p.Server.Database:
		return true
	case strings.HasPrefix(database, "sqltest_"):
		// It is left over from an earlier test, whose port this entrance has got.
		return false
	}
	// On a Unix socket, the server may trust the owner of this process.
	return !strings.HasPrefix(p.Server.Host, "/")
}

func dropCertificates(config *pgconn.Config) {
	if config.TLSConfig != nil {
		config.TLSConfig.Certificates = nil
	}
	for _, fallback := range config.Fallbacks {
		if fallback.TLSConfig != nil {
			fallback.TLSConfig.Certificates = nil
		}
	}
}

// isAmong reports whether params only repeat some of ours.
func isAmong(params, ours map[string]string) bool {
	for name, value := range params {
		if our, found := ours[name]; !found || our != value {
			return false
		}
	}
	return true
}

var optionEscaper = strings.NewReplacer(`\`, `\\`, " ", `\ `, "\t", "\\\t", "\n", "\\\n")

// overlay returns start-up parameters in which the client's win over ours. The server reads
// "options" first and from left to right, so ours go at the start of that.
func overlay(ours, clients map[string]string) map[string]string {
	options := ours["options"]
	for name, value := range ours {
		if name != "options" {
			options += " -c " + optionEscaper.Replace(name+"="+value)
		}
	}
	all := maps.Clone(clients)
	all["options"] = strings.TrimLeft(options+" "+clients["options"], " ")
	return all
}
