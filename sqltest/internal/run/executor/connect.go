package executor

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// On a case's first connection, @connect runs as the first of the setups. So a
// snapshot carries what it has set, or is not taken, by the rules for any setup.
// Only where the file has a transaction does it run apart, since it must come before BEGIN.

func (f *File) hasTransaction() bool {
	mode := f.plan.Isolation
	return mode == engine.IsolateTransaction || mode == engine.IsolateSavepoint || mode == engine.IsolateShared
}

// runConnect runs the file's @connect on c.
func (r *run) runConnect(ctx context.Context, c engine.Conn) error {
	for _, step := range r.file.plan.Connect {
		if err := sendAll(ctx, c, []engine.Query{{SQL: step.SQL}}, discard{}); err != nil {
			return &stepError{step, err}
		}
	}
	return nil
}

// connect opens another connection for the case's steps, with its @connect and @role.
func (r *run) connect(ctx context.Context) (engine.Conn, error) {
	c, err := r.db.Connect(ctx)
	if err != nil {
		return nil, err
	}
	err = r.runConnect(ctx, c)
	if err == nil {
		err = r.assumeRole(ctx, c)
	}
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

// forGo returns the database as a Go setup or migration gets it.
func (r *run) forGo(step *model.Step) engine.Database {
	if len(r.file.plan.Connect) == 0 || slices.Contains(r.file.prelude, step) {
		return r.db
	}
	return connectedPooler{r.db, r.file.plan.Connect}
}

// A connectedPooler gives pools whose connections have run steps.
type connectedPooler struct {
	engine.Database
	steps []*model.Step
}

// Pool implements [engine.Pooler].
func (p connectedPooler) Pool(ctx context.Context) (*sql.DB, error) {
	db, err := pool(ctx, p.Database)
	if err != nil {
		return nil, err
	}
	if err := fill(ctx, db, p.steps); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// fill opens all of a pool's connections and keeps them, since database/sql has no hook for a new one.
func fill(ctx context.Context, pool *sql.DB, steps []*model.Step) error {
	pool.SetMaxOpenConns(goSetupConnections)
	pool.SetMaxIdleConns(goSetupConnections)
	for range goSetupConnections {
		conn, err := pool.Conn(ctx)
		if err != nil {
			return err
		}
		// Each is held until the last is open, or the pool would give it out again.
		defer conn.Close()
		for _, step := range steps {
			if _, err := conn.ExecContext(ctx, step.SQL); err != nil {
				return &stepError{step, err}
			}
		}
	}
	return nil
}

// checkRole returns why the target cannot run cases as role, which may be nil.
func (t *target) checkRole(role *model.Role) error {
	switch {
	case role == nil:
		return nil
	case t.traits.Dialect != engine.PostgreSQL:
		// MySQL has roles, but they only add to what the user may do, so nothing would be tested.
		return fmt.Errorf("only PostgreSQL can run tests as the role %s, and this is %s", role.Name, t.name)
	case role.Name == "none":
		return errors.New(`to PostgreSQL the role "none" means the user itself; name a role`)
	}
	return nil
}

const resetRole = "RESET ROLE"

func setRole(role *model.Role) string {
	return "SET ROLE " + sqltext.QuoteName(engine.PostgreSQL, role.Name)
}

func (r *run) assumeRole(ctx context.Context, c engine.Conn) error {
	role := r.file.plan.Role
	if role == nil {
		return nil
	}
	step := &model.Step{Pos: role.Pos, Label: "@role " + role.Name, SQL: setRole(role)}
	err := r.send(ctx, c, step, nil, discard{})
	switch {
	case err == nil:
		return nil
	case strings.Contains(err.Error(), "does not exist"):
		err = fmt.Errorf("%w; create it in a migration", err)
	case strings.Contains(err.Error(), "permission denied"):
		err = fmt.Errorf("%w; grant it to the user of SQLTEST_POSTGRES_URL", err)
	}
	return &stepError{step, err}
}

// asRole calls work with the first connection in the file's role, and then gives it back to the teardowns.
func (r *run) asRole(ctx context.Context, work func(context.Context)) {
	if r.file.plan.Role == nil {
		work(ctx)
		r.notePolicies(ctx)
		return
	}
	var err error
	r.timed(ctx, func(ctx context.Context) { err = r.assumeRole(ctx, r.db) })
	if err != nil {
		r.fail(broken(r.node.Pos, err))
		return
	}
	work(ctx)
	r.notePolicies(ctx)
	if r.lost {
		return
	}
	r.timed(ctx, func(ctx context.Context) {
		// It is rejected in a transaction that the case has left failed, and so will all else be.
		if err := r.control(ctx, resetRole); err != nil && !isRejection(err) {
			r.lost = true
			r.fail(broken(r.node.Pos, err))
		}
	})
}

// bypassedPolicies gives each table whose policies do not hold for the current user, and why.
const bypassedPolicies = `SELECT c.relname, CASE
		WHEN NOT c.relrowsecurity THEN 'row-level security is not enabled on it'
		WHEN r.rolsuper THEN format('%s is a superuser', r.rolname)
		WHEN r.rolbypassrls THEN format('%s has BYPASSRLS', r.rolname)
		ELSE format('%s owns it', r.rolname) END
	FROM pg_catalog.pg_class c, pg_catalog.pg_roles r
	WHERE r.rolname = current_user AND c.oid IN (SELECT polrelid FROM pg_catalog.pg_policy) AND NOT pg_catalog.row_security_active(c.oid)
	ORDER BY 1`

// notePolicies tells the author of a failed case that the policies of its tables played no part.
func (r *run) notePolicies(ctx context.Context) {
	if len(r.Faults) == 0 || r.Faults[0].Kind != Expectation || r.lost || r.target.traits.Dialect != engine.PostgreSQL {
		return
	}
	var got compare.Result
	r.timed(ctx, func(ctx context.Context) {
		// The verdict stands without the hint.
		_ = r.db.Run(ctx, engine.Query{SQL: bypassedPolicies}, &got)
	})
	var hint []string
	for _, row := range got.Rows {
		table, why := row.Values[0].Text, row.Values[1].Text
		if slices.ContainsFunc(r.node.Case.Steps, func(s *model.Step) bool { return namesTable(s.SQL, table) }) {
			hint = append(hint, fmt.Sprintf("the policies of %s were bypassed: %s", table, why))
		}
	}
	if hint == nil {
		return
	}
	if r.file.plan.Role == nil {
		hint = append(hint, `"@role NAME" runs the file's cases as the application's role, for which row-level security holds`)
	}
	r.Faults[0].Details = append(r.Faults[0].Details, compare.Section{Title: "hint", Lines: hint})
}

func namesTable(sql, table string) bool {
	for t := range sqltext.Tokens(engine.PostgreSQL, sql) {
		if t.Is(table) || t.Text == sqltext.QuoteName(engine.PostgreSQL, table) {
			return true
		}
	}
	return false
}
