package roles

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// A template is kept between runs, but its roles are the server's. Other migrations, such
// as those of another branch, may have redefined them since, and the template does not run again.

var known = struct {
	sync.Mutex
	// byBase holds the roles of each base, by its key.
	byBase map[string]*definitions
	// seen holds what this process last saw of each role, by its name. There is one entry
	// for all servers, since two addresses may lead to the same.
	seen map[string]sighting
}{byBase: map[string]*definitions{}, seen: map[string]sighting{}}

type sighting struct{ server, mark string }

// Renew makes the roles of a PostgreSQL server what a base's migrations define. server tells it from
// other servers, and baseKey the base from others. Only if there is a role to look at is open called.
func Renew(ctx context.Context, server, baseKey string, sets []*model.MigrationSet, open func() (engine.Database, error)) error {
	known.Lock()
	defer known.Unlock()
	defined := known.byBase[baseKey]
	if defined == nil {
		defined = definedBy(sets)
		known.byBase[baseKey] = defined
	}
	current := true
	for name, mark := range defined.marks {
		current = current && known.seen[name] == sighting{server, mark}
	}
	if current {
		return nil
	}
	db, err := open()
	if err != nil {
		return err
	}
	if err := errors.Join(defined.renew(ctx, db), db.Close()); err != nil {
		return err
	}
	for name, mark := range defined.marks {
		known.seen[name] = sighting{server, mark}
	}
	return nil
}

// definitions are what migrations say of the roles that they create on PostgreSQL.
type definitions struct {
	// marks holds the comment that each role has when it is so defined, by its name.
	marks   map[string]string
	changes []string
}

// definedBy reads the roles of sets, none of which is written in Go.
func definedBy(sets []*model.MigrationSet) *definitions {
	d := &definitions{marks: map[string]string{}}
	if !slices.ContainsFunc((&model.Migrations{Sets: sets}).Scripts(), changesRoles.MatchString) {
		return d
	}
	statements, _ := migrations.Statements(sets, engine.PostgreSQL) // running them reports a fault
	d.changes = Changes(statements)
	for _, sql := range d.changes {
		if c := read(sql); c.Len() > 2 && c.Is(0, "create") {
			name := c.Name(2)
			d.marks[name] = fingerprint(name, d.changes)
		}
	}
	return d
}

// renew defines each role again that we have made, and that is gone or defined otherwise by now.
func (d *definitions) renew(ctx context.Context, c engine.Conn) error {
	stale := map[string]bool{}
	for name, mark := range d.marks {
		var found rowCount
		sql := fmt.Sprintf(`SELECT 1 FROM pg_catalog.pg_roles, shobj_description(oid, 'pg_authid') AS mark
			WHERE rolname = %s AND (mark = %s OR starts_with(mark, %s) IS NOT TRUE)`, literal(name), literal(mark), literal(roleMark))
		if err := c.Run(ctx, engine.Query{SQL: sql}, &found); err != nil {
			return fmt.Errorf("cannot look at the role %s: %w", name, err)
		}
		stale[name] = found == 0
	}
	repeatable := &conn{Conn: c, exists: map[string]bool{}, changes: d.changes}
	for _, sql := range d.changes {
		// A block may write tables too, and settings are made for one database.
		if s := read(sql); s.Is(0, "do") || s.Has("set", "reset") || !namesAny(s, stale) {
			continue
		}
		if err := repeatable.Run(ctx, engine.Query{SQL: sql}, engine.Discard); err != nil {
			return fmt.Errorf("cannot define the roles of the migrations again: %w", err)
		}
	}
	return nil
}

func read(sql string) sqltext.Cursor { return sqltext.Read(engine.PostgreSQL, sql).Trimmed() }

func namesAny(c sqltext.Cursor, names map[string]bool) bool {
	for i := range c.Tokens {
		if c.At(i).IsName() && names[c.Name(i)] {
			return true
		}
	}
	return false
}

type rowCount int

func (*rowCount) Columns([]string) {}

func (n *rowCount) Row([]engine.Value) error {
	*n++
	return nil
}
