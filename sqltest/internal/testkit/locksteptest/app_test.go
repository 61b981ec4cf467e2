package locksteptest

import (
	"context"
	"database/sql"
	"errors"
	"strings"

	"github.com/ncruces/go-sqlite3"
)

var onSQLite = way{"sqlite", "DB", throughDB, func(err error) bool {
	return errors.Is(err, sqlite3.BUSY)
}}

// An app is the code under test.
type app struct {
	db *sql.DB
	way
}

// A querier is a *sql.DB or a *sql.Tx.
type querier interface {
	Exec(query string, args ...any) (sql.Result, error)
	QueryRow(query string, args ...any) *sql.Row
}

// spell turns SQL for MySQL into the engine's own.
func (a app) spell(query string) string {
	switch a.engine {
	case "postgres":
		return strings.Replace(strings.Replace(query, "?", "$1", 1), "?", "$2", 1)
	case "sqlite":
		return strings.TrimSuffix(query, " FOR UPDATE")
	}
	return query
}

func (a app) exec(q querier, query string, args ...any) error {
	_, err := q.Exec(a.spell(query), args...)
	return err
}

func (a app) read(q querier, query string, args ...any) (n int, err error) {
	err = q.QueryRow(a.spell(query), args...).Scan(&n)
	return n, err
}

func (a app) add(q querier, account, cents int) error {
	return a.exec(q, "UPDATE account SET cents = cents + ? WHERE id = ?", cents, account)
}

func (a app) inTransaction(level sql.IsolationLevel, work func(querier) error) error {
	tx, err := a.db.BeginTx(context.Background(), &sql.TxOptions{Isolation: level})
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // It fails after a commit.
	if err := work(tx); err != nil {
		return err
	}
	return tx.Commit()
}

// weakly is the usual mistake of each engine: on SQLite any transaction would do.
func (a app) weakly(level sql.IsolationLevel, work func(querier) error) error {
	if a.engine == "sqlite" {
		return work(a.db)
	}
	return a.inTransaction(level, work)
}

// retry tries three times, while the error is one that again likes.
func retry(again func(error) bool, work func() error) error {
	err := work()
	for try := 1; try < 3 && err != nil && again(err); try++ {
		err = work()
	}
	return err
}
