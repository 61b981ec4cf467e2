package sqlitefamily

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/timetext"
)

// Text returns text as a value. SQLite keeps times as text, so text that looks like
// one is compared as one, unless declared, the type of its column, says that it is text.
func Text(text string, declared func() string) engine.Value {
	v := engine.Value{Kind: engine.Text, Text: text}
	if _, ok := timetext.Parse(text); !ok {
		return v
	}
	// These give a column text affinity.
	name := strings.ToUpper(declared())
	if strings.Contains(name, "TEXT") || strings.Contains(name, "CHAR") || strings.Contains(name, "CLOB") {
		v.Type = engine.Verbatim
	}
	return v
}
