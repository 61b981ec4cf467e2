package scaffile

import (
	"cmp"
	"net"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// database decides where m's tests run.
func (l *loader) database(m *module, engineName string) *model.Database {
	if n := m.Given("@database"); n != nil && !n.Broken {
		return m.Database(n, engineName)
	}
	pos := m.File.Root.Pos
	name := strings.ToLower(pos.File.Path)
	written, uri := ":memory:", ""
	if strings.HasSuffix(name, ".cypher.scaf") {
		written = ":neo4j:"
	}
	if !m.File.Library {
		c := l.config(pos)
		switch {
		case c.Neo4j != nil && (c.Postgres == nil || !strings.HasSuffix(name, ".sql.scaf")):
			written, uri = ":neo4j:", c.Neo4j.url("neo4j")
		case c.Postgres != nil:
			written, uri = ":postgres:", c.Postgres.url("postgres")
		}
	}
	db := model.NewDatabase(pos, written, false, engineName, l.faults)
	db.URL = uri
	return db
}

type config struct {
	Neo4j, Postgres, Connection *server
	Dialect                     string
}

type server struct {
	URI, Host, Port, Database, User, Username, Password, SSLMode string
}

var configNames = []string{".scaf.yaml", ".scaf.yml", "scaf.yaml", "scaf.yml"}

// config reads the nearest configuration file at or above the source.
func (l *loader) config(pos source.Pos) config {
	for folder := path.Dir(pos.File.Path); ; folder = path.Join(folder, "..") {
		for _, name := range configNames {
			name = path.Join(folder, name)
			if _, err := os.Stat(source.Locate(l.dir, name)); err == nil {
				l.inputs = append(l.inputs, name)
				return l.readConfig(pos, name)
			}
		}
		if abs := filepath.Clean(source.Locate(l.dir, folder)); abs == filepath.Dir(abs) {
			return config{}
		}
	}
}

var (
	yamlLine = regexp.MustCompile(`line (\d+): (.*)`)
	// The library quotes the start of a value, which may be a password.
	yamlValue = regexp.MustCompile(" ?(`.*`|'.*')")
)

func (l *loader) readConfig(pos source.Pos, name string) (c config) {
	src, err := l.overlay.Read(l.dir, name)
	if err != nil {
		l.faults.Include(pos, err)
		return c
	}
	fault := source.Diagnostic{Path: name, Line: 1, Column: 1}
	if err := yaml.Unmarshal([]byte(src.Text), &c); err != nil {
		fault.Message = err.Error()
		if m := yamlLine.FindStringSubmatch(fault.Message); m != nil {
			fault.Line, _ = strconv.Atoi(m[1])
			fault.Message = m[2]
		}
		fault.Message = "bad configuration: " + yamlValue.ReplaceAllString(fault.Message, "")
	}
	switch connection := cmp.Or(c.Connection, &server{}); strings.ToLower(c.Dialect) {
	case "", "sqlite":
	case "cypher", "neo4j":
		c.Neo4j = cmp.Or(c.Neo4j, connection)
	case "postgres", "postgresql", "sql":
		c.Postgres = cmp.Or(c.Postgres, c.Connection)
	default:
		fault.Line = src.At(max(strings.Index(src.Text, "dialect"), 0)).Line()
		fault.Message = "unknown dialect " + strconv.Quote(c.Dialect) + " (there are cypher, postgres and sqlite)"
	}
	if fault.Message != "" {
		*l.faults = append(*l.faults, fault)
	}
	return c
}

// url returns "" if s names no server, so that a container is started.
func (s *server) url(scheme string) string {
	if *s == (server{}) {
		return ""
	}
	u := &url.URL{Scheme: scheme, Host: cmp.Or(s.Host, "localhost")}
	if s.URI != "" {
		parsed, err := url.Parse(s.URI)
		if err != nil || parsed.Scheme == "" {
			return s.URI // the engine reports it, or knows its form
		}
		u = parsed
	} else if s.Port != "" {
		u.Host = net.JoinHostPort(u.Host, s.Port)
	}
	if user := cmp.Or(s.User, s.Username, u.User.Username()); s.Password != "" {
		u.User = url.UserPassword(user, s.Password)
	} else if user != u.User.Username() {
		u.User = url.User(user)
	}
	if s.Database != "" {
		u.Path = "/" + s.Database
	}
	if query := u.Query(); s.SSLMode != "" {
		query.Set("sslmode", s.SSLMode)
		u.RawQuery = query.Encode()
	}
	return u.String()
}
