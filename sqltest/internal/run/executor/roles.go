package executor

import (
	"context"
	"errors"
	"maps"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
)

// A template is kept between runs, but its roles are the server's. Other migrations, such
// as those of another branch, may have redefined them since, and the template does not run again.

var serverRoles = struct {
	sync.Mutex
	// byBase holds the roles of each base, by its key.
	byBase map[string]*migrations.RoleDefinitions
	// seen holds the mark that this process last saw on each role.
	seen map[string]string
}{byBase: map[string]*migrations.RoleDefinitions{}, seen: map[string]string{}}

// renewRoles makes the server's roles what the base defines. The caller must hold no database.
func (r *run) renewRoles(ctx context.Context) error {
	t := r.target
	if t.traits.Dialect != engine.PostgreSQL || t.spec.Base == nil || t.spec.Fresh {
		return nil
	}
	serverRoles.Lock()
	defer serverRoles.Unlock()
	defined := serverRoles.byBase[t.spec.Base.Key]
	if defined == nil {
		defined = migrations.DefinedRoles(r.file.base.sets)
		serverRoles.byBase[t.spec.Base.Key] = defined
	}
	current := true
	for name, mark := range defined.Marks {
		current = current && serverRoles.seen[name] == mark
	}
	if current {
		return nil
	}
	db, err := t.engine.Open(ctx, t.spec)
	if err != nil {
		return err
	}
	if err := errors.Join(defined.Renew(ctx, db), db.Close()); err != nil {
		return err
	}
	maps.Copy(serverRoles.seen, defined.Marks)
	return nil
}
