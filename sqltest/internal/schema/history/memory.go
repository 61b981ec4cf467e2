package history

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/filecache"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/reuse"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/verify"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// A Memory holds the verdicts of earlier runs on the same server, so that a new migration is all that is checked.
// A nil Memory holds nothing. Only verdicts go into it, never errors, and @accept has no part in them.
type Memory struct {
	walk *Walk
	name string

	mu sync.Mutex
	// verdicts are by check and file, so an edit replaces one.
	verdicts map[string]storedVerdict
	changed  bool
	saved    time.Time
}

// saveEvery bounds what a run that is killed has checked in vain.
const saveEvery = 5 * time.Second

type storedVerdict struct {
	// Key is a hash of all that the verdict rests on.
	Key      string
	Findings []storedFinding `json:",omitempty"`
	Skip     string          `json:",omitempty"`
	Notes    []string        `json:",omitempty"`
}

type storedFinding struct {
	Path    string
	Line    int
	Summary string
	Details []compare.Section
}

// Memory reaches the server, and returns what is known of the source at a path. That is nil on an engine that cannot
// tell one server from another. It comes before the first [Walk.Check], and the caller must hold no database.
func (w *Walk) Memory(ctx context.Context, path string) (*Memory, error) {
	if w.stager == nil {
		return nil, nil //nolint:nilnil // A nil Memory works.
	}
	server, err := w.stager.Identity(ctx, w.spec)
	if err != nil {
		return nil, err
	}
	settings, err := w.serverSettings(ctx)
	if err != nil {
		return nil, err
	}
	code, err := ownCode()
	if err != nil {
		code = rand.Text() // Nothing of this run is found again.
	}
	w.conditions = hash(code, settings)
	m := &Memory{walk: w, name: "verdicts-" + hash(path, w.dialect, server), saved: time.Now()}
	if json.Unmarshal(filecache.Load(m.name), &m.verdicts) != nil || m.verdicts == nil {
		m.verdicts = map[string]storedVerdict{}
	}
	return m, nil
}

// serverSettings returns what is set up on the server, as far as a migration may notice.
func (w *Walk) serverSettings(ctx context.Context) ([][]string, error) {
	query := verify.SettingsQuery(w.dialect)
	if query == "" {
		return nil, nil
	}
	db, err := w.stager.Draft(ctx, w.spec, nil)
	if err != nil {
		return nil, err
	}
	rows, err := catalog.On(ctx, db)(query)
	return rows, errors.Join(err, db.Close())
}

// entry returns the name of a request's verdict, and the key that it must have.
func (m *Memory) entry(r Request) (name, key string) {
	w, step := m.walk, m.walk.steps[r.Version]
	// The whole text counts, since findings have lines. The server's roles are as the last migration leaves them.
	parts := []any{w.conditions, w.versions[r.Version+1].key, step.Migration.File.Text, w.versions[w.Last()].roleChanges}
	down, err := step.Down()
	if err != nil {
		parts = append(parts, err.Error())
	}
	for _, s := range down {
		parts = append(parts, s.Pos.String(), s.SQL)
	}
	var clock reuse.Clock
	for _, s := range slices.Concat(step.Up, down) {
		clock.Read(w.dialect, s.SQL)
	}
	// One that makes this month's partition will do something else later.
	if clock.Named {
		parts = append(parts, time.Now().Format(time.DateOnly))
	}
	return r.Check + " " + step.Migration.File.Path, hash(parts...)
}

// Recall returns the verdict that a request has had, if nothing has changed since.
// Where no shortcut is taken it has none, and the verdict that is noted then corrects the old one.
func (m *Memory) Recall(r Request) (verify.Verdict, bool) {
	if m == nil || m.walk.spec.Fresh {
		return verify.Verdict{}, false
	}
	name, key := m.entry(r)
	m.mu.Lock()
	stored := m.verdicts[name]
	m.mu.Unlock()
	verdict := verify.Verdict{Skip: stored.Skip, Notes: stored.Notes}
	for _, f := range stored.Findings {
		finding := verify.Finding{Summary: f.Summary, Details: f.Details}
		if f.Path != "" {
			finding.Pos = source.Line(f.Path, f.Line)
		}
		verdict.Findings = append(verdict.Findings, finding)
	}
	return verdict, stored.Key == key
}

// Note adds a verdict.
func (m *Memory) Note(r Request, verdict verify.Verdict) {
	if m == nil {
		return
	}
	name, key := m.entry(r)
	stored := storedVerdict{Key: key, Skip: verdict.Skip, Notes: verdict.Notes}
	for _, f := range verdict.Findings {
		finding := storedFinding{Summary: f.Summary, Details: f.Details}
		if f.Pos.File != nil {
			finding.Path, finding.Line = f.Pos.File.Path, f.Pos.Line()
		}
		stored.Findings = append(stored.Findings, finding)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.verdicts[name], m.changed = stored, true
	if time.Since(m.saved) > saveEvery {
		m.Save()
	}
}

// Save writes the verdicts for the next run. If it cannot, that run only takes longer. No other call may be under way.
func (m *Memory) Save() {
	if m == nil || !m.changed {
		return
	}
	m.changed, m.saved = false, time.Now()
	if data, err := json.Marshal(m.verdicts); err == nil {
		_ = filecache.Store(m.name, data)
	}
}
