package sqltext

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// FusedPlaceholders returns each @name whose sigil the dialect's own parser reads as the end of an operator, as in id=@id.
func FusedPlaceholders(dialect engine.Dialect, script string) []Placeholder {
	if dialect != engine.PostgreSQL {
		return nil
	}
	var fused []Placeholder
	for _, p := range Placeholders(dialect, script) {
		before := script[:p.Offset]
		touchesOperator := strings.TrimRight(before, operatorSymbols+"?") != before && !strings.HasSuffix(before, "*/")
		if p.Text[0] == '@' && !p.Doubtful && touchesOperator {
			fused = append(fused, p)
		}
	}
	return fused
}
