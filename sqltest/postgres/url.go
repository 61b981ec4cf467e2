package postgres

import (
	"net"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

func (d *driver) Direct(to server.Target) (address string, local bool) {
	return d.urlFor(to), server.IsLocalHost(d.config.Host)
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
