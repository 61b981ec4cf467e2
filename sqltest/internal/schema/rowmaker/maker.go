package rowmaker

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/values"
)

// maxTries is how often one row and its parents are sent, at most.
const maxTries = 200

// A Row is one that was made, as the database has stored it.
type Row struct {
	Table string
	values.Row
}

// A Request asks for one row.
type Request struct {
	// Table is the table's name, after that of its schema if it needs one.
	Table []string
	// Values are those of the given columns.
	Values []engine.Arg
	// Filled gives values and parents to the columns that would be NULL.
	Filled bool
	// Like is a row of the same table whose values and parents are repeated, wherever no key forbids it.
	Like *Row
}

// A Maker makes rows through one connection.
type Maker struct {
	// MayBeInTransaction must be set if the connection may have one open, which the rows then join. Otherwise each Insert commits.
	MayBeInTransaction bool

	conn   engine.Conn
	made   []Row
	counts map[string]int
}

// New returns a Maker that goes on after the rows which others have made.
func New(conn engine.Conn, made []Row) *Maker {
	m := &Maker{conn: conn, counts: map[string]int{}}
	m.add(made)
	return m
}

func (m *Maker) add(rows []Row) {
	m.made = append(m.made, rows...)
	for _, row := range rows {
		m.counts[row.Table]++
	}
}

// Made returns all rows so far, parents too, in the order in which they were inserted.
func (m *Maker) Made() []Row { return slices.Clip(m.made) }

// Insert makes a row and its parents. If the database takes none that can be made up, the
// error is an [*Error], nothing has changed, and the connection can go on.
func (m *Maker) Insert(ctx context.Context, s *Schema, request Request) (Row, error) {
	t, err := s.find(request.Table)
	if err != nil {
		return Row{}, err
	}
	given, err := s.literals(t, request.Values)
	if err != nil {
		return Row{}, err
	}
	j := &job{
		Schema: s, session: newSession(ctx, m.conn, s.syntax), request: request, counts: m.counts,
		lessons: map[string]*lesson{}, firstKeys: map[*table]int64{},
	}
	if m.MayBeInTransaction {
		if err := j.findTransaction(); err != nil {
			return Row{}, err
		}
	}
	root, err := j.run(t, given)
	if err != nil {
		return Row{}, err
	}
	for _, d := range j.stored {
		m.add([]Row{*d.row})
	}
	return *root.row, j.advanceSequences()
}

func (s *Schema) literals(t *table, args []engine.Arg) (map[*column]string, error) {
	literals := make(map[*column]string, len(args))
	for _, arg := range args {
		c, err := s.findColumn(t, arg.Name)
		if err != nil {
			return nil, err
		}
		if _, twice := literals[c]; twice {
			return nil, fmt.Errorf("%s.%s is given twice", t.name, c.Name)
		}
		literals[c], err = c.cell.Literal(s.fromBytes(c, arg.Value))
		if err != nil {
			return nil, fmt.Errorf("%s.%s: %w", t.name, c.Name, err)
		}
	}
	return literals, nil
}

// fromBytes is for Go code, which often has JSON, a text or a UUID as bytes.
func (s *Schema) fromBytes(c *column, v engine.Value) engine.Value {
	switch {
	case v.Kind != engine.Blob || v.Type != engine.Untyped:
	case (c.kind == jsonKind || c.kind == textKind && c.Type.Name != "") && utf8.ValidString(v.Text):
		v.Kind = engine.Text
	case c.kind == uuidKind && len(v.Text) == 16 && s.syntax != engine.SQLite: // which stores the bytes
		v.Kind, v.Text = engine.Text, hex.EncodeToString([]byte(v.Text))
	}
	return v
}

// A job is one call of Insert.
type job struct {
	*Schema
	*session
	request Request
	// counts are those of the rows that were made before, by their table.
	counts map[string]int
	// lessons are what the failed tries have shown, by the path of a draft.
	lessons map[string]*lesson
	// sharesParents makes the row and its parents take the same row of a table that several of them need.
	sharesParents bool
	// firstKeys are the numbers that tables would have given their next rows, before the first try.
	firstKeys map[*table]int64
	tries     int
	attempt
}

// An attempt is the state of one try.
type attempt struct {
	// drafts are in the order in which they were begun, and stored in that of their inserts.
	drafts, stored []*draft
	// found are the rows that were there already, and serve as parents.
	found []*Row
	// keysTaken counts the numbers that were taken from firstKeys on.
	keysTaken map[*table]int64
	// deferred are the keys that this try has put off.
	deferred []*key
}

func (j *job) run(t *table, given map[*column]string) (*draft, error) {
	rewind, err := j.dialect.noteSequences(j.ask, t)
	if err != nil {
		return nil, err
	}
	for {
		j.tries++
		root, err := j.try(t, given)
		if err == nil {
			return root, nil
		}
		refused, isRefusal := errors.AsType[*refusal](err)
		undoErr := j.undo()
		if !isRefusal {
			return nil, err
		}
		if undoErr != nil {
			return nil, errors.Join(refused.explain(), undoErr)
		}
		if err := cmp.Or(j.learn(refused), rewind()); err != nil {
			return nil, err
		}
	}
}

func (j *job) try(t *table, given map[*column]string) (*draft, error) {
	j.attempt = attempt{keysTaken: map[*table]int64{}}
	if err := j.begin(); err != nil {
		return nil, err
	}
	root := j.newDraft(t, given, nil, nil)
	if err := j.choose(root); err != nil {
		return nil, err
	}
	if err := j.complete(root); err != nil {
		return nil, err
	}
	err := j.finish()
	if rejection, ok := errors.AsType[*engine.Error](err); ok {
		return nil, j.blame(rejection)
	}
	return root, err
}

// finish makes the checks that were put off, and keeps the rows.
func (j *job) finish() error {
	if !j.nested {
		return j.commit()
	}
	var checks []string
	for _, k := range j.deferred {
		checks = append(checks, j.dialect.timing(k, "IMMEDIATE"))
	}
	// A constraint trigger must judge the row now, while another can still be tried.
	if j.facts.CheckDeferred != "" && slices.ContainsFunc(j.stored, func(d *draft) bool { return d.table.mayDefer() }) {
		checks = append(checks, j.facts.CheckDeferred)
	}
	if err := j.exec(checks...); err != nil {
		return err
	}
	return j.commit()
}
