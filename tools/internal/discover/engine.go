package discover

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// Engines are the engines that come with sqltest.
var Engines = []string{"sqlite", "turso", "cli", "postgres", "mysql", "neo4j"}

// otherNames has what Turso's runner and scaf call them, and other common names.
var otherNames = map[string]string{
	"rust": "turso", "cypher": "neo4j", "postgresql": "postgres", "mariadb": "mysql", "sqlite3": "sqlite",
}

var engineName = regexp.MustCompile(`^[\w-]*$`)

// Engine returns the engine that a --backend flag names. A name that is not
// ours may be one that the package registers.
func Engine(name string) (string, error) {
	if name == "js" {
		return "", errors.New("--backend js: there is no JavaScript engine; the engines are " + strings.Join(Engines, ", "))
	}
	if !engineName.MatchString(name) {
		// The value is not repeated, as it may be a URL with a password.
		return "", fmt.Errorf("--backend takes an engine's name (%s); a server's address goes in a variable such as SQLTEST_POSTGRES_URL",
			strings.Join(Engines, ", "))
	}
	return cmp.Or(otherNames[name], name), nil
}
