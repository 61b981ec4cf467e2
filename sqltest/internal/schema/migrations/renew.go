package migrations

import (
	"context"
	"fmt"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// RoleDefinitions are what migrations say of the roles that they create on PostgreSQL.
type RoleDefinitions struct {
	// Marks holds the comment that each role has when it is so defined, by its name.
	Marks   map[string]string
	changes []string
}

// DefinedRoles reads the roles of sets, none of which is written in Go.
func DefinedRoles(sets []*model.MigrationSet) *RoleDefinitions {
	d := &RoleDefinitions{Marks: map[string]string{}}
	if !slices.ContainsFunc((&model.Migrations{Sets: sets}).Scripts(), changesRoles.MatchString) {
		return d
	}
	statements, _ := Statements(sets, engine.PostgreSQL) // running them reports a fault
	d.changes = NewRoles(engine.PostgreSQL, nil, statements).changes
	for _, sql := range d.changes {
		if tokens := tokensOf(sql); len(tokens) > 2 && tokens[0].Is("create") {
			name := roleName(tokens[2])
			d.Marks[name] = fingerprint(name, d.changes)
		}
	}
	return d
}

// Renew defines each role again that we have made, and that is gone or defined otherwise by now.
func (d *RoleDefinitions) Renew(ctx context.Context, c engine.Conn) error {
	stale := map[string]bool{}
	for name, mark := range d.Marks {
		var found rowCount
		sql := fmt.Sprintf(`SELECT 1 FROM pg_catalog.pg_roles, shobj_description(oid, 'pg_authid') AS mark
			WHERE rolname = %s AND (mark = %s OR starts_with(mark, %s) IS NOT TRUE)`, literal(name), literal(mark), literal(roleMark))
		if err := c.Run(ctx, engine.Query{SQL: sql}, &found); err != nil {
			return fmt.Errorf("cannot look at the role %s: %w", name, err)
		}
		stale[name] = found == 0
	}
	roles := &Roles{Conn: c, dialect: engine.PostgreSQL, exists: map[string]bool{}, changes: d.changes}
	for _, sql := range d.changes {
		tokens := tokensOf(sql)
		// A block may write tables too, and settings are made for one database.
		stays := tokens[0].Is("do") || slices.ContainsFunc(tokens, func(t sqltext.Token) bool { return t.Is("set") || t.Is("reset") })
		if stays || !slices.ContainsFunc(tokens, func(t sqltext.Token) bool { return stale[roleName(t)] }) {
			continue
		}
		if err := roles.Run(ctx, engine.Query{SQL: sql}, new(rowCount)); err != nil {
			return fmt.Errorf("cannot define the roles of the migrations again: %w", err)
		}
	}
	return nil
}

func tokensOf(sql string) []sqltext.Token {
	tokens := slices.Collect(sqltext.Tokens(engine.PostgreSQL, sql))
	return slices.DeleteFunc(tokens, func(t sqltext.Token) bool { return t.Is(";") })
}

type rowCount int

func (*rowCount) Columns([]string) {}

func (n *rowCount) Row([]engine.Value) error {
	*n++
	return nil
}
