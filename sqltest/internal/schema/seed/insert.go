package seed

import (
	"cmp"
	"errors"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/rejection"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/cell"
)

// batchBytes bounds the memory of a load, and stays below any server's limit for a packet.
const batchBytes = 256 << 10

// A batch is rows of the same columns, spelled for one statement.
type batch struct {
	*loader
	in *input
	// isCopy says that the rows are for COPY, and not for INSERT.
	isCopy  bool
	columns []*column
	text    []byte
	// starts are the offsets of the rows in text, and first is the index of the first row in its file.
	starts []int
	first  int
}

// insert reads the next batch while the database takes one.
func (l *loader) insert(in *input) error {
	batches, stop := make(chan *batch), make(chan struct{})
	var readErr error
	go func() {
		defer close(batches)
		readErr = l.readBatches(in, func(b *batch) bool {
			select {
			case batches <- b:
				return true
			case <-stop:
				return false
			}
		})
	}()
	sendErr := l.sendBatches(batches)
	close(stop)
	// The channel is closed when the reader has ended.
	for range batches {
	}
	if err := cmp.Or(sendErr, readErr); err != nil {
		return err
	}
	return l.advanceSequences(in.table)
}

// advanceSequences makes the next keys of a table follow those that it has.
func (l *loader) advanceSequences(t *table) error {
	for _, store := range t.stores() {
		for _, feed := range store.feeds {
			if err := feed.Advance(l.query, l.language, store.Table); err != nil {
				return err
			}
		}
	}
	return nil
}

var errStopped = errors.New("the rest of the rows is not needed")

func (l *loader) readBatches(in *input, yield func(*batch) bool) error {
	isCopy := l.copies(in)
	b := &batch{}
	err := in.rows(func(r row) error {
		if !b.takes(r) {
			if len(b.starts) > 0 && !yield(b) {
				return errStopped
			}
			b = &batch{loader: l, in: in, isCopy: isCopy, columns: r.columns, first: b.first + len(b.starts), text: make([]byte, 0, len(b.text)+len(b.text)/8)}
		}
		b.add(r)
		return nil
	})
	if err != nil {
		return err
	}
	if len(b.starts) > 0 && !yield(b) {
		return errStopped
	}
	if in.Source != nil {
		return nil
	}
	// The rows would be kept under the key of what the file held before.
	if hash, _ := hashFile(in.FS, in.Path); hash != in.Hash {
		return &Error{Path: in.Path, Line: 1, Err: errors.New("the file has changed while the tests ran; run them again")}
	}
	return nil
}

func (l *loader) sendBatches(batches <-chan *batch) error {
	var previous []*column
	for b := range batches {
		leavesKeyOut := func(c *column) bool { return b.in.table.isFed(c) && !slices.Contains(b.columns, c) }
		if slices.ContainsFunc(previous, leavesKeyOut) {
			if err := l.advanceSequences(b.in.table); err != nil {
				return err
			}
		}
		if err := b.send(); err != nil {
			return err
		}
		previous = b.columns
	}
	return nil
}

func (b *batch) takes(r row) bool {
	// An expression may read the rows before it, and a row of defaults has no form for several.
	alone := len(r.columns) == 0 || slices.ContainsFunc(r.cells, func(c placedCell) bool { return c.Kind == cell.SQL })
	return !alone && len(b.text) < batchBytes && slices.Equal(r.columns, b.columns)
}

func (b *batch) add(r row) {
	b.starts = append(b.starts, len(b.text))
	opening, separator, closing := "(", ",", "),"
	if b.isCopy {
		opening, separator, closing = "", "\t", "\n"
	}
	b.text = append(b.text, opening...)
	for i, c := range r.cells {
		if i > 0 {
			b.text = append(b.text, separator...)
		}
		if b.isCopy {
			b.text = appendCopy(b.text, c.Cell)
		} else {
			b.text = r.columns[i].cells.Append(b.text, c.Cell)
		}
	}
	b.text = append(b.text, closing...)
}

func (b *batch) send() error {
	err := b.attempt(b.statement(0, len(b.starts)))
	if rejection.Is(err) {
		return b.findRefused(err)
	}
	return err
}

// statement returns what loads the batch's rows from one index up to another.
func (b *batch) statement(from, to int) string {
	names := make([]string, len(b.columns))
	for i, c := range b.columns {
		names[i] = c.Name
	}
	columns, rows := b.quoteAll(names), b.text[b.starts[from]:]
	if to < len(b.starts) {
		rows = b.text[b.starts[from]:b.starts[to]]
	}
	if b.isCopy {
		return "COPY " + b.in.table.SQL + " (" + columns + ") FROM stdin;\n" + string(rows) + "\\.\n"
	}
	return b.insertInto(b.in.table, columns, string(rows[:len(rows)-len(",")]))
}

// findRefused halves a batch that has failed until one row is left, since no database says which it was.
func (b *batch) findRefused(refusal error) error {
	from, to := 0, len(b.starts)
	for to-from > 1 {
		middle := (from + to) / 2
		switch err := b.attempt(b.statement(from, middle)); {
		case err == nil:
			from = middle
		case rejection.Is(err):
			to, refusal = middle, err
		default:
			return err
		}
	}
	if err := b.attempt(b.statement(from, to)); err != nil {
		refusal = err
	}
	index := -1
	r, found := b.in.find(func(row) bool {
		index++
		return index == b.first+from
	})
	if !found {
		return refusal
	}
	return r.blame(b.in.Path, b.culprit(b.in.table, r, refusal.Error()), refusal)
}

// find reads the rows again, up to the first that matches.
func (in *input) find(matches func(row) bool) (found row, ok bool) {
	err := in.rows(func(r row) error {
		if !matches(r) {
			return nil
		}
		found = r
		return errStopped
	})
	return found, errors.Is(err, errStopped)
}
