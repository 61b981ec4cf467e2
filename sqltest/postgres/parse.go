package postgres

import (
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// Parse takes the statements that SQL's own PREPARE does not, such as CALL.
func (c *conn) Parse(sql string) error {
	c.pg.Frontend().SendParse(&pgproto3.Parse{Query: sql})
	c.pg.Frontend().SendSync(&pgproto3.Sync{})
	return c.receive(server.Discard, "")
}
