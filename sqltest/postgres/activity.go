package postgres

import "github.com/go-sqltest/sqltest/sqltest/internal/database/server"

// Working does not count a statement that waits for a lock, whose holder may be the one that waits for a connection.
func (d *driver) Working(admin server.Conn, prefix string) (bool, error) {
	row, err := server.QueryRow(admin, `SELECT EXISTS (SELECT FROM pg_catalog.pg_stat_activity WHERE backend_type = 'client backend' AND CASE
		WHEN starts_with(datname, `+literal(prefix)+`)
			THEN state_change > now() - interval '1 second' OR state = 'active' AND wait_event_type IS DISTINCT FROM 'Lock'
		ELSE application_name = 'sqltest' AND state = 'active' AND pid <> pg_backend_pid() AND strpos(query, `+literal(prefix)+`) > 0
			AND state_change < now() - interval '1 second' END)`)
	return err == nil && row[0] == "t", err
}
