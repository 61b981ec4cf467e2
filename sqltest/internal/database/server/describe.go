package server

import (
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// Server returns the product, version and origin of the server that spec last
// led to, or "" if none was reached.
func (e *Engine) Server(spec engine.Spec) string {
	set, _ := e.settings(spec) // With a bad setting, no server was reached.
	description, _ := e.descriptions.Load(set.url)
	text, _ := description.(string)
	return text
}

// describe notes which server c is connected to.
func (s *session) describe(c Conn) error {
	row, err := QueryRow(c, "SELECT version()")
	if err != nil {
		return err
	}
	s.engine.descriptions.Store(s.set.url, product(row[0])+", "+s.source.Origin)
	return nil
}

var versionNumber = regexp.MustCompile(`\d+(\.\d+|(alpha|beta|rc|devel)\d*)*`)

// product shortens the answer to version(), in which only MySQL does not name itself.
func product(version string) string {
	name := "MySQL"
	if before, _, named := strings.Cut(version, " "); named && !versionNumber.MatchString(before) {
		name = before
	} else if strings.Contains(version, "MariaDB") {
		name = "MariaDB"
	}
	return name + " " + versionNumber.FindString(version)
}
