package executor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/roles"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// checkRole returns why the target cannot run cases as role, which may be nil.
func (t *target) checkRole(role *model.Role) error {
	switch {
	case role == nil:
		return nil
	case !t.facts().Roles:
		return fmt.Errorf("only PostgreSQL can run tests as the role %s, and this is %s", role.Name, t.name)
	case role.Name == "none":
		return errors.New(`to PostgreSQL the role "none" means the user itself; name a role`)
	}
	return nil
}

// renewRoles makes the server's roles what the base defines. The caller must hold no database.
func (t *target) renewRoles(ctx context.Context, sets []*model.MigrationSet) error {
	if !t.facts().Roles || t.spec.Base == nil || t.spec.Fresh {
		return nil
	}
	// An engine's own variable wins over the URL in a Spec.
	server := t.name + " " + cmp.Or(os.Getenv("SQLTEST_"+strings.ToUpper(t.name)+"_URL"), t.spec.URL)
	return roles.Renew(ctx, server, t.spec.Base.Key, sets, func() (engine.Database, error) { return t.open(ctx, t.spec) })
}

func (r *run) assumeRole(ctx context.Context, c engine.Conn) error {
	role := r.file.plan.Role
	if role == nil {
		return nil
	}
	step := &model.Step{Pos: role.Pos, Label: "@role " + role.Name, SQL: roles.Set(role.Name)}
	if err := r.send(ctx, c, step, nil, engine.Discard); err != nil {
		return &stepError{step, roles.WithRemedy(err)}
	}
	return nil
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
		if err := control(ctx, r.db, roles.Reset); err != nil && !rejection.Is(err) {
			r.lost = true
			r.fail(broken(r.node.Pos, err))
		}
	})
}

// notePolicies tells the author of a failed case that the policies of its tables played no part.
func (r *run) notePolicies(ctx context.Context) {
	if len(r.Faults) == 0 || r.Faults[0].Kind != Expectation || r.lost || !r.target.facts().Roles {
		return
	}
	var hint []string
	r.timed(ctx, func(ctx context.Context) { hint = roles.BypassedPolicies(ctx, r.db, r.node.Case.Steps) })
	if hint == nil {
		return
	}
	if r.file.plan.Role == nil {
		hint = append(hint, `"@role NAME" runs the file's cases as the application's role, for which row-level security holds`)
	}
	r.Faults[0].Details = append(r.Faults[0].Details, compare.Section{Title: "hint", Lines: hint})
}
