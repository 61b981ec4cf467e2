package executor

import "github.com/go-sqltest/sqltest/sqltest/engine"

// A serverEngine can say which server it reached for a Spec, or "" if it reached none.
type serverEngine interface {
	Server(spec engine.Spec) string
}

// noteServer tells a failed test which server ran it, since one engine serves several products and versions.
func (t *target) noteServer(out *Outcome) {
	e, ok := t.engine.(serverEngine)
	if !ok {
		return
	}
	if server := e.Server(t.spec); server != "" {
		out.Notes = append(out.Notes, "server: "+server)
	}
}
