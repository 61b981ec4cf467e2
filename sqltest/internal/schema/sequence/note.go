package sequence

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// Note returns a function that moves sequences of PostgreSQL's back to where they are now, which a rollback does not.
func Note(query catalog.Querier, sequences []*catalog.Sequence) (rewind func() error, err error) {
	if len(sequences) == 0 {
		return nothingToRewind, nil
	}
	var selects []string
	for i, s := range sequences {
		selects = append(selects, fmt.Sprintf("SELECT %d, last_value, is_called FROM %s", i, s.SQL))
	}
	positions := strings.Join(selects, " UNION ALL ") + " ORDER BY 1"
	before, err := query(positions)
	if rejection.Is(err) { // a role may draw on a sequence that it may not read
		return nothingToRewind, nil
	}
	return func() error {
		after, err := query(positions)
		for i := 0; i < len(after) && err == nil; i++ {
			if !slices.Equal(before[i], after[i]) {
				name := sqltext.QuoteString(engine.PostgreSQL, sequences[i].SQL)
				_, err = query(fmt.Sprintf("SELECT setval(%s, %s, '%s')", name, before[i][1], before[i][2]))
			}
		}
		if rejection.Is(err) { // or may not set
			return nil
		}
		return err
	}, err
}

func nothingToRewind() error { return nil }
