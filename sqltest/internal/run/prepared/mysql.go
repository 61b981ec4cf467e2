package prepared

import (
	"context"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
)

var writing = strings.Fields("insert replace update delete")

func (c Checker) onMySQL(ctx context.Context, q engine.Query) error {
	// As an argument, the text needs no quoting, whose rules depend on the SQL mode.
	err := c.ask(ctx, "SET @"+preparedName+" = ?", engine.Arg{Value: govalue.Text(q.SQL)})
	if err != nil {
		return err
	}
	err = c.ask(ctx, "PREPARE "+preparedName+" FROM @"+preparedName)
	// The server has parsed such a statement, and can do no more without running it.
	const notPreparable = "1295"
	if codeOf(err) == notPreparable {
		return nil
	}
	tokens := words(engine.MySQL, q.SQL)
	if err != nil || len(tokens) == 0 || !slices.ContainsFunc(writing, tokens[0].Is) {
		return err
	}
	// MariaDB looks up some columns only when it plans, as those that INSERT ... SELECT fills and
	// those of a DELETE's ORDER BY. Any other refusal may be of our values.
	const unknownColumn = "1054"
	ones := slices.Repeat([]engine.Arg{{Value: govalue.Int(1)}}, len(q.Args))
	if err := c.ask(ctx, "EXPLAIN "+q.SQL, ones...); !isRejection(err) || codeOf(err) == unknownColumn {
		return err
	}
	return nil
}
