package sqlconn

import (
	"context"
	"database/sql"
	"strconv"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/sqlitefamily"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

type column struct {
	govalue.Column
	declared string
	// userType is the OID of a type of PostgreSQL's that must be looked up, or 0.
	userType uint32
}

func (c *Conn) column(t *sql.ColumnType) column {
	col := column{declared: t.DatabaseTypeName()}
	// pgx gives the OID of a type that it does not know.
	if oid, err := strconv.ParseUint(col.declared, 10, 32); err == nil && c.dialect == engine.PostgreSQL {
		col.declared = govalue.NamesThatPgxLacks[uint32(oid)]
		if oid >= govalue.FirstUserOID {
			col.userType = uint32(oid)
		}
	}
	dialect := c.dialect
	if dialect == engine.SQLite {
		// Only its times get that far.
		dialect = engine.StandardSQL
	}
	col.Column = govalue.ColumnOf(dialect, col.declared)
	if _, scale, ok := t.DecimalSize(); ok {
		col.Scale = scale
	}
	return col
}

func (c *Conn) value(col *column, cell any) engine.Value {
	if c.dialect != engine.SQLite {
		return col.FromDriver(cell)
	}
	// There, a column's type says nothing about the kind of its values.
	switch v := cell.(type) {
	case bool:
		return govalue.Bool(v, "1", "0")
	case float32:
		return sqlitefamily.Real(float64(v))
	case float64:
		return sqlitefamily.Real(v)
	case []byte:
		return engine.Value{Kind: engine.Blob, Text: string(v)}
	case string:
		return sqlitefamily.Text(v, func() string { return col.declared })
	}
	return col.FromDriver(cell)
}

// maxHeld is more values than a case may capture, so a result that has more fails anyway.
const maxHeld = 2 << 20

// A result passes on rows. It holds back those that have a user's type: the server can be asked about that only after the statement.
type result struct {
	out     engine.Rows
	columns []column
	holds   bool
	held    [][]engine.Value
}

func (r *result) add(row []engine.Value) error {
	if !r.holds {
		return r.out.Row(row)
	}
	r.held = append(r.held, row)
	if len(r.held)*len(row) > maxHeld {
		return r.release()
	}
	return nil
}

// finish passes on what is held, once the statement has ended well.
func (r *result) finish(ctx context.Context, c *Conn) error {
	for i, col := range r.columns {
		if col.userType == 0 || len(r.held) == 0 {
			continue
		}
		found, err := govalue.UserColumn(catalog.On(ctx, c), col.userType)
		if err != nil {
			return err
		}
		for _, row := range r.held {
			if row[i].Kind != engine.Null {
				row[i] = found.FromText(row[i].Text)
			}
		}
	}
	return r.release()
}

func (r *result) release() error {
	held := r.held
	r.holds, r.held = false, nil
	for _, row := range held {
		if err := r.out.Row(row); err != nil {
			return err
		}
	}
	return nil
}
