package rowmaker

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

const (
	// maxJumps is how often a row moves on to far other values, once the next ones clash too.
	maxJumps = 3
	// maxVariations is how many single values are tried on a refusal that names no rule, as a trigger's.
	maxVariations = 80
)

// A lesson is what the refusals of one row have shown.
type lesson struct {
	// first is its first refusal that nothing but variations could answer.
	first *refusal
	// rules are further ones that it must meet.
	rules []*rule
	// filled are the columns that must have a value, and distrusted those that must have a literal, which rules can judge.
	filled, distrusted []*column
	// skipped is added to its number.
	skipped, jumps int
	// pins are the literals that have got it further, and trial is the one that is being tried.
	pins, trial map[*column]string
	variations  int
	// messages are those of its refusals.
	messages []string
	// gaveUp is why no such row can be made.
	gaveUp *refusal
}

func (j *job) lesson(path string) *lesson {
	if j.lessons[path] == nil {
		j.lessons[path] = &lesson{pins: map[*column]string{}}
	}
	return j.lessons[path]
}

// pinned returns the literal that a column is held to, or "".
func (l *lesson) pinned(c *column) string {
	if sql := l.trial[c]; sql != "" {
		return sql
	}
	return l.pins[c]
}

// learn prepares the next try, or returns why there is none.
func (j *job) learn(r *refusal) error {
	d, l := r.draft, r.draft.lesson
	learnt, err := j.mend(r)
	if err != nil {
		return err
	}
	isNew := r.rejection != nil && !slices.Contains(l.messages, r.rejection.Message)
	if isNew {
		l.messages = append(l.messages, r.rejection.Message)
	}
	if !learnt && l.first == nil {
		l.first = r
	}
	if !learnt && r.lacks == nil {
		learnt = j.vary(r, isNew)
	}
	if learnt && j.tries < maxTries {
		return nil
	}
	if l.first != nil {
		r = l.first
	}
	if d.child == nil || j.tries >= maxTries {
		return r.explain()
	}
	l.gaveUp = r
	return nil
}

// mend answers a refusal whose rule is known. It reports false if it has done all that it can.
func (j *job) mend(r *refusal) (bool, error) {
	d, l := r.draft, r.draft.lesson
	if r.lacks != nil {
		return d.doWithout(r), nil
	}
	if r.rule == nil && l.first == nil {
		failing, err := j.failingDefaults(r)
		return extend(&l.filled, failing), err
	}
	if r.rule == nil || l.trial != nil && r.breach != uniqueBreach {
		return false, nil
	}
	open := slices.DeleteFunc(slices.Clone(r.rule.columns), d.isGiven)
	switch {
	case len(open) == 0:
		return false, nil
	case r.breach == keyBreach: // a default such as 0 may be a key that no parent can have
		return extend(&l.filled, slices.DeleteFunc(open, func(c *column) bool { return c.byDefault == "" })), nil
	case r.breach == nullBreach:
		return extend(&l.filled, open), nil
	case r.breach == uniqueBreach && !slices.Contains(l.rules, r.rule):
		l.rules = append(l.rules, r.rule)
		extend(&l.distrusted, slices.DeleteFunc(open, func(c *column) bool { return c.keyCount > 0 || !c.isNumbered() }))
		return true, j.skipRows(d)
	case extend(&l.distrusted, open):
		return true, nil
	case l.jumps < maxJumps && (r.breach == uniqueBreach || d.table.Partitioning != nil || d.table.PartitionOf != nil):
		l.jumps++
		l.skipped = 7*l.skipped + 101
		return true, nil
	}
	return false, nil
}

// failingDefaults returns the columns whose default is what the row was refused for, as one that reads a tenant from a setting which only the application makes.
func (j *job) failingDefaults(r *refusal) (failing []*column, err error) {
	if err := j.begin(); err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, j.undo()) }()
	for _, c := range r.draft.table.columns {
		if r.draft.isGiven(c) || c.isNumbered() || !strings.Contains(c.byDefault, "(") {
			continue
		}
		_, err := j.ask("SELECT " + j.dialect.typed(c, c.byDefault))
		if rejection, ok := errors.AsType[*engine.Error](err); ok && rejection.Message == r.rejection.Message {
			failing = append(failing, c)
		} else if !ok && err != nil {
			return nil, err
		}
	}
	return failing, nil
}

// extend adds columns to a list, and reports whether any was new.
func extend(list *[]*column, columns []*column) bool {
	before := len(*list)
	*list = union(*list, columns)
	return len(*list) > before
}

// doWithout makes a key NULL whose parent cannot be made, if it can be.
func (d *draft) doWithout(r *refusal) bool {
	for _, c := range r.lacks.columns {
		without := &rule{sql: c.sql + " IS NULL", columns: []*column{c}}
		isTried := slices.ContainsFunc(d.lesson.rules, func(other *rule) bool { return other.sql == without.sql })
		if !d.needsValue(c) && !d.isGiven(c) && !isTried {
			d.lesson.rules = append(d.lesson.rules, without)
			return true
		}
	}
	return false
}

// skipRows moves a draft's number past the count of the rows that are there, which may have been numbered alike.
func (j *job) skipRows(d *draft) error {
	rows, err := j.ask("SELECT count(*) FROM " + d.table.SQL)
	if err != nil {
		return fmt.Errorf("cannot count the rows of %s: %w", d.table.name, err)
	}
	count, err := strconv.Atoi(rows[0][0])
	d.lesson.skipped = max(d.lesson.skipped, count-j.counts[d.table.name])
	return err
}

// vary tries one thing after another on a refusal that cannot be foreseen. isNew says that its message is.
func (j *job) vary(r *refusal, isNew bool) bool {
	d, l := r.draft, r.draft.lesson
	if l.first.rule != nil && l.first.breach != checkBreach || l.first.rejection == nil || l.first.breach == codeBreach {
		return false
	}
	// A trigger may want two parents to belong to the same owner.
	if d.table.triggers != "" && l.first.rule == nil && !j.sharesParents {
		j.sharesParents = true
		return true
	}
	// A trigger with several conditions complains of the next once the first is met.
	if isNew && r.rule == nil && r.rejection.Code == l.first.rejection.Code {
		maps.Copy(l.pins, l.trial)
	}
	trials := j.trials(d, l.first)
	rounds := min(1+len(l.pins), 3)
	if l.variations >= min(rounds*len(trials), maxVariations) {
		return false
	}
	l.trial = trials[l.variations%len(trials)]
	l.variations++
	return true
}

// trials returns a candidate for each suspect column in turn, then the next for each, and so on.
func (j *job) trials(d *draft, r *refusal) []map[*column]string {
	// The candidates of a known check have been judged already.
	if r.rule != nil && d.table.triggers == "" {
		return nil
	}
	var from constants
	from.add(j.syntax, d.table.triggers)
	open := slices.DeleteFunc(slices.Clone(r.suspects()), func(c *column) bool { return d.isGiven(c) || c.isNumbered() || c.keyCount > 0 })
	lists, longest := make([][]string, len(open)), 0
	all := map[*column]string{}
	for i, c := range open {
		lists[i] = j.slotOf(c).candidates(d.n, 1, from)
		longest = max(longest, len(lists[i]))
		if !c.hasDefault() {
			all[c] = j.madeUp(c, d.n).sql
		}
	}
	var trials []map[*column]string
	for rank := range longest {
		for i, c := range open {
			if rank < len(lists[i]) {
				trials = append(trials, map[*column]string{c: j.dialect.literal(c.kind, lists[i][rank])})
			}
		}
		// A trigger may want several columns that would be NULL.
		if rank == 0 {
			trials = append(trials, all)
		}
	}
	return trials
}
