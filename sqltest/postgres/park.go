package postgres

import (
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// Park implements [server.Parker].
func (w *watcher) Park(sc server.Conn) bool {
	if w.whyNoCounters != "" {
		return false
	}
	c := sc.(*conn)
	did, settings := w.takeHistory(c)
	// Whether it has written shows only in the restore, so its triggers are taken to have run.
	if did.with(w.onWrite).may(hidesState | seeds | stopsCounters | isUnknown) {
		return false
	}
	answers, err := c.ask(append(endSession(c), flush+", "+w.sessionDiffers(settings))...)
	return err == nil && answers[len(answers)-1][0][1] == "f"
}

// RestoreBeside implements [server.Parker].
func (w *watcher) RestoreBeside(c server.Conn, parked []server.Conn) (server.Restored, error) {
	for _, other := range parked {
		w.spared = append(w.spared, other.ID())
	}
	defer func() { w.spared = nil }()
	return w.Restore(c, true)
}

// takeHistory returns what c may have done, and the custom settings that it should not know.
// The next restore is told of it, whatever becomes of c.
func (w *watcher) takeHistory(c *conn) (effects, []string) {
	did, settings := w.review(c.history)
	settings = slices.DeleteFunc(settings, func(name string) bool { return slices.Contains(c.history.given, name) })
	c.history = history{}
	w.acts.Or(uint32(did.acts))
	return did, settings
}

// endSession returns the queries that make c look new.
func endSession(c *conn) []string {
	if c.pg.TxStatus() != 'I' {
		return []string{"ROLLBACK", "DISCARD ALL"}
	}
	return []string{"DISCARD ALL"}
}

// sessionDiffers returns a condition that holds if the session has what DISCARD ALL
// leaves: one of the custom settings, or the settings of a library that it has loaded.
func (b *baseline) sessionDiffers(settings []string) string {
	if b.librarySettings == "" {
		return anyDefined(settings)
	}
	return anyDefined(settings) + " OR (" + librarySettingsQuery + ") <> " + b.librarySettings
}
