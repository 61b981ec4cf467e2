package postgres

import "github.com/go-sqltest/sqltest/sqltest/internal/database/server"

// Park implements [server.Parker].
func (w *watcher) Park(sc server.Conn) bool {
	if w.blind != "" {
		return false
	}
	c := sc.(*conn)
	did, settings := w.review(c.history)
	c.history = history{}
	// Whether it has written shows only in the restore, so its triggers are taken to have run.
	if did.with(w.onWrite).may(hidesState | seeds | stopsCounters) {
		return false
	}
	queries := []string{"DISCARD ALL", "SELECT " + anyDefined(settings), flush}
	if c.pg.TxStatus() != 'I' {
		queries = append([]string{"ROLLBACK"}, queries...)
	}
	answers, err := c.ask(queries...)
	return err == nil && answers[len(answers)-2][0][0] == "f"
}

// RestoreBeside implements [server.Parker].
func (w *watcher) RestoreBeside(c server.Conn, parked []server.Conn) (server.Restored, error) {
	for _, other := range parked {
		w.spared = append(w.spared, other.ID())
	}
	defer func() { w.spared = nil }()
	return w.Restore(c, true)
}
