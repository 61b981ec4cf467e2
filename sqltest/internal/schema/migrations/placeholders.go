package migrations

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path"
	"regexp"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/dialect"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

var flywayPlaceholder = regexp.MustCompile(`\$\{([\w.:-]+)\}`)

// askedOfServer gives the query for each of Flyway's placeholders that differs from one database to the next.
var askedOfServer = map[string]func(*dialect.Facts) string{
	"${flyway:defaultschema}": func(f *dialect.Facts) string { return f.DefaultSchema },
	"${flyway:database}":      func(f *dialect.Facts) string { return f.DatabaseName },
	"${flyway:user}":          func(f *dialect.Facts) string { return f.UserName },
}

// withPlaceholders returns a file's SQL with the values from the variables in which Flyway too looks for them.
func withPlaceholders(src *source.File) (part model.Part, err error) {
	builtIn := map[string]string{
		"flyway:filename": path.Base(src.Path),
		"flyway:table":    flywayTable,
		// Its use is to make a repeatable file run again. The real time would make a new template in every run.
		"flyway:timestamp":     "2000-01-01 00:00:00",
		"flyway:defaultschema": os.Getenv("FLYWAY_DEFAULT_SCHEMA"),
	}
	part = model.Part{Pos: src.At(0), Written: src.Text}
	part.SQL = flywayPlaceholder.ReplaceAllStringFunc(src.Text, func(placeholder string) string {
		name := strings.ToLower(placeholder[len("${") : len(placeholder)-len("}")])
		variable := "FLYWAY_PLACEHOLDERS_" + strings.ToUpper(strings.NewReplacer(":", "_", ".", "_", "-", "_").Replace(name))
		if value, isSet := os.LookupEnv(variable); isSet || builtIn[name] != "" {
			return cmp.Or(builtIn[name], value)
		}
		if askedOfServer[strings.ToLower(placeholder)] == nil && err == nil {
			message := fmt.Sprintf("the placeholder %s has no value; set %s, or FLYWAY_PLACEHOLDER_REPLACEMENT=false if it is text", placeholder, variable)
			err = &Error{src.At(strings.Index(src.Text, placeholder)), message}
		}
		return placeholder
	})
	return part, err
}

// Resolve returns the SQL to send on c, with what only the server can say, such as the name of the database.
func (s Statement) Resolve(ctx context.Context, c engine.Conn) (string, error) {
	if s.asks == nil || s.refusal != nil {
		return s.SQL, s.refusal
	}
	sql := s.SQL
	for _, placeholder := range flywayPlaceholder.FindAllString(s.SQL, -1) {
		query := askedOfServer[strings.ToLower(placeholder)]
		if query == nil {
			continue
		}
		if query(s.asks) == "" {
			return "", fmt.Errorf("the placeholder %s has no value on this database", placeholder)
		}
		var value oneText
		if err := c.Run(ctx, engine.Query{SQL: query(s.asks)}, &value); err != nil {
			return "", fmt.Errorf("asking for %s: %w", placeholder, err)
		}
		sql = strings.ReplaceAll(sql, placeholder, string(value))
	}
	return sql, nil
}

type oneText string

func (*oneText) Columns([]string) {}

func (t *oneText) Row(values []engine.Value) error {
	*t = oneText(values[0].Text)
	return nil
}
