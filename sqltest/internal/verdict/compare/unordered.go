package compare

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/timetext"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/values"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

func unordered(c model.Output, rows []printedRow, opts Options) *Mismatch {
	if sameTexts(c.Lines, rows) {
		return nil
	}
	s := newSplitter(newBlock(c.Lines), rows, opts)
	spans := s.greedy()
	texts := s.texts(spans)
	p := s.pair(texts)
	missing, extra := p.rest()
	if len(missing)+len(extra) == 0 || s.splitsOtherwise() {
		return nil
	}
	m := &Mismatch{Summary: unpairedSummary(len(missing), len(extra), s.limit)}
	diff := append(marked("- ", missing, func(i int) string { return visible(texts[i]) }),
		marked("+ ", extra, func(j int) string { return visible(rows[j].text) })...)
	m.Details = []Section{{"diff (- missing, + unexpected)", diff}}
	if len(missing) == 0 || s.limit != nil {
		return m
	}
	first := missing[0]
	m.Summary += "; the first missing one is at " + lineOf(c, spans[first].line)
	p.joinRest(func(i, j int) int { return rows[j].likeness(texts[i], opts) })
	if j := p.gotFor[first]; j >= 0 {
		nearest := fmt.Sprintf("row %d, %s", j+1, rows[j].difference(texts[first], opts))
		m.Details = append(m.Details, Section{"nearest to the first missing one", []string{nearest}})
	}
	return m
}

// sameTexts reports whether lines are the texts of rows, in any order. It compares the
// sums of their SHA-256 digests, which reads each side once and in order. Pairing
// jumps about in memory, and so slows down for each row as a result outgrows the cache.
func sameTexts(lines []string, rows []printedRow) bool {
	if len(lines) != len(rows) {
		return false
	}
	var difference [sha256.Size / 8]uint64
	for i, line := range lines {
		want, got := sha256.Sum256([]byte(line)), sha256.Sum256([]byte(rows[i].text))
		for word := range difference {
			difference[word] += binary.BigEndian.Uint64(want[8*word:]) - binary.BigEndian.Uint64(got[8*word:])
		}
	}
	return difference == [len(difference)]uint64{}
}

func restateInAnyOrder(want block, rows []printedRow, opts Options) []string {
	s := newSplitter(want, rows, opts)
	texts := s.texts(s.greedy())
	p := s.pair(texts)
	p.joinRest(func(i, j int) int { return rows[j].likeness(texts[i], opts) })
	var lines []string
	for i, j := range p.gotFor {
		switch {
		case j < 0:
		case rows[j].matches(texts[i], opts):
			lines = append(lines, strings.Split(texts[i], "\n")...)
		case rows[j].likeness(texts[i], opts) == 0:
			p.wantFor[j] = -1
		default:
			lines = append(lines, strings.Split(rows[j].restate(texts[i], opts), "\n")...)
		}
	}
	for _, j := range unpaired(p.wantFor) {
		lines = append(lines, strings.Split(rows[j].restate("", opts), "\n")...)
	}
	return lines
}

// A span is the lines of a block that stand for one row.
type span struct{ line, height int }

// A splitter finds the rows of a block. Where values have line breaks, only the actual rows can tell where one ends.
type splitter struct {
	want block
	rows []printedRow
	opts Options
	// loose is set if a row may be written otherwise than it prints.
	loose bool
	// tall are the indexes of the rows with line breaks, and heights their numbers of lines, the greatest first.
	tall    []int
	heights []int
	// free counts the rows of each text that are not yet spoken for. It is set only if there are tall rows.
	free  map[string]int
	steps int
	// limit is set once the rows could not be paired within the limits.
	limit error
}

func newSplitter(want block, rows []printedRow, opts Options) *splitter {
	s := &splitter{want: want, rows: rows, opts: opts}
	s.loose = opts.Tolerance > 0 || slices.ContainsFunc(syntax.Wildcards, func(w string) bool { return strings.Contains(want.text, w) })
	heights := map[int]bool{}
	for j, row := range rows {
		if breaks := strings.Count(row.text, "\n"); breaks > 0 {
			s.tall = append(s.tall, j)
			heights[breaks+1] = true
		}
		s.loose = s.loose || slices.ContainsFunc(row.Values, mayBeRespelt)
	}
	s.heights = slices.Sorted(maps.Keys(heights))
	slices.Reverse(s.heights)
	return s
}

// freeAll begins a split, in which no row is spoken for yet.
func (s *splitter) freeAll() {
	if len(s.tall) == 0 {
		return
	}
	s.free = make(map[string]int, len(s.rows))
	for _, row := range s.rows {
		s.free[row.text]++
	}
}

// mayBeRespelt reports whether a block can state cell exactly in another text than it prints in.
func mayBeRespelt(cell engine.Value) bool {
	return cell.Kind == engine.Blob && cell.Type != engine.Hex || cell.Type == engine.Timestamp || cell.Type == engine.LocalTimestamp
}

func (s *splitter) texts(spans []span) []string {
	texts := make([]string, len(spans))
	for i, at := range spans {
		texts[i] = s.want.span(at.line, at.height)
	}
	return texts
}

// equalHeights returns the heights of the free tall rows whose very text starts at a line.
func (s *splitter) equalHeights(line int) []int {
	var heights []int
	for _, height := range s.heights {
		if line+height <= s.want.len() && s.free[s.want.span(line, height)] > 0 {
			heights = append(heights, height)
		}
	}
	return heights
}

// looseHeights returns the heights above 1 that any tall row matches at a line.
func (s *splitter) looseHeights(line int) []int {
	var heights []int
	for _, j := range s.tall {
		if !s.loose || !s.step(1) {
			break
		}
		if height := s.want.match(line, s.rows[j], s.opts); height > 1 && !slices.Contains(heights, height) {
			heights = append(heights, height)
		}
	}
	return heights
}

// step counts work, and reports whether it is within the limit.
func (s *splitter) step(n int) bool {
	s.steps += n
	if s.steps > maxComparisons {
		s.limit = errMatchingLimit
	}
	return s.limit == nil
}

// greedy takes the tallest row that fits at each line, which is right unless rows overlap.
func (s *splitter) greedy() []span {
	s.freeAll()
	spans := make([]span, 0, len(s.rows))
	for line := 0; line < s.want.len(); {
		heights := s.equalHeights(line)
		if heights != nil {
			s.free[s.want.span(line, heights[0])]--
		} else if s.free[s.want.span(line, 1)] == 0 {
			heights = s.looseHeights(line)
		}
		height := append(heights, 1)[0]
		spans = append(spans, span{line, height})
		line += height
	}
	return spans
}

// splitsOtherwise reports whether the rows pair up under any split of the lines, where there is a choice.
func (s *splitter) splitsOtherwise() bool {
	s.freeAll()
	return len(s.tall) > 0 && s.search(0, nil)
}

// search tries every way to split the lines from one on, and reports whether the rows of any pair up.
func (s *splitter) search(line int, spans []span) bool {
	const stepCost = 25 // a step takes about as long as this many comparisons
	switch {
	case !s.step(stepCost), len(s.rows)-len(spans) > s.want.len()-line:
		return false
	case line == s.want.len():
		s.step(stepCost * len(spans))
		missing, extra := s.pair(s.texts(spans)).rest()
		return len(missing)+len(extra) == 0
	case len(spans) == len(s.rows):
		return false
	}
	heights := s.equalHeights(line)
	if s.loose {
		heights = s.looseHeights(line)
	}
	if s.fitsAlone(line) {
		heights = append(heights, 1)
	}
	return slices.ContainsFunc(heights, func(height int) bool {
		text := s.want.span(line, height)
		s.free[text]--
		found := s.search(line+height, append(spans, span{line, height}))
		s.free[text]++
		return found
	})
}

// fitsAlone reports whether a line may be a whole row.
func (s *splitter) fitsAlone(line int) bool {
	text := s.want.span(line, 1)
	if s.free[text] > 0 {
		return true
	}
	return s.loose && s.step(len(s.rows)) && slices.ContainsFunc(s.rows, func(r printedRow) bool { return r.matches(text, s.opts) })
}

// pair pairs the expected rows with the actual ones.
func (s *splitter) pair(texts []string) *pairing {
	p := newPairing(len(texts), len(s.rows), func(i, j int) bool { return s.rows[j].matches(texts[i], s.opts) })
	p.byKey(func(i int) string { return texts[i] }, func(j int) string { return s.rows[j].text })
	if missing, extra := p.rest(); !s.loose || len(missing) == 0 || len(extra) == 0 {
		return p
	}
	loose := s.looseColumns(texts)
	p.byKey(func(i int) string {
		return loose.key(strings.Split(texts[i], "|"))
	}, func(j int) string {
		return loose.key(strings.Split(s.rows[j].restate("", s.opts), "|"))
	})
	if err := p.complete(); err != nil {
		s.limit = err
	}
	s.steps += p.comparisons
	return p
}

// looseColumns marks the columns that some row may write otherwise than they print.
type looseColumns map[int]bool

func (s *splitter) looseColumns(texts []string) looseColumns {
	loose := looseColumns{}
	for _, text := range texts {
		for i, field := range strings.Split(text, "|") {
			loose[i] = loose[i] || isWildcard(field) || isRFC3339(field)
		}
	}
	for _, row := range s.rows {
		for i, cell := range row.Values {
			loose[i] = loose[i] || s.opts.Tolerance > 0 && values.IsInexact(cell)
		}
	}
	return loose
}

// key joins the fields of the other columns.
func (loose looseColumns) key(fields []string) string {
	for i := range fields {
		if loose[i] {
			fields[i] = ""
		}
	}
	return strings.Join(fields, "|")
}

func isRFC3339(text string) bool {
	_, ok := timetext.ParseRFC3339(text)
	return ok
}
