package rowmaker

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// An Error says that the database takes no row that can be made up.
type Error struct {
	message string
	// rejection is the database's own, if there is one.
	rejection error
}

func (e *Error) Error() string { return e.message }
func (e *Error) Unwrap() error { return e.rejection }

// A refusal ends one try.
type refusal struct {
	draft     *draft
	rejection *engine.Error
	breach    breach
	// rule is the one that the database names, if it is known.
	rule *rule
	// lacks is set instead of those if a key can have no parent, which cause says why.
	lacks *key
	cause *refusal
}

func (r *refusal) Error() string { return r.explain().Error() }

// refused returns the refusal of d, if err is a rejection, and otherwise err.
func (j *job) refused(d *draft, err error) error {
	rejection, ok := errors.AsType[*engine.Error](err)
	if !ok {
		return err
	}
	r := &refusal{draft: d, rejection: rejection, breach: j.dialect.breach(rejection)}
	switch t := d.table; r.breach {
	case checkBreach:
		r.rule = namedIn(rejection.Message, t.checks)
	case uniqueBreach:
		r.rule = namedIn(rejection.Message, t.uniques)
		if r.rule == nil && t.Partitioning != nil {
			r.rule = t.uniqueIn(rejection.Detail)
		}
	case nullBreach:
		r.rule = namedIn(rejection.Message, t.nullRules())
	case keyBreach:
		r.rule = namedIn(rejection.Message, t.keyRules())
	default:
	}
	return r
}

// blame returns the refusal for a rejection that came at the commit, which may be of any row.
func (j *job) blame(rejection *engine.Error) error {
	for _, d := range j.drafts {
		err := j.refused(d, rejection)
		if r, _ := errors.AsType[*refusal](err); r.rule != nil {
			return err
		}
	}
	return j.refused(j.drafts[0], rejection)
}

func (t *table) nullRules() []*rule {
	var rules []*rule
	for _, c := range t.columns {
		rules = append(rules, &rule{title: "NOT NULL on " + c.Name, marks: []string{c.Name, t.Name + "." + c.Name}, columns: []*column{c}})
	}
	return rules
}

func (t *table) keyRules() []*rule {
	var rules []*rule
	for _, k := range t.keys {
		rules = append(rules, &rule{title: "the foreign key " + k.Name, marks: []string{k.Name}, columns: k.columns})
	}
	return rules
}

// namedIn returns the rule that a message names: after "failed: " on SQLite, and elsewhere in quotes.
func namedIn(message string, rules []*rule) *rule {
	_, subject, _ := strings.Cut(message, "constraint failed: ")
	var bounds *rule
	for _, r := range rules {
		for _, mark := range r.marks {
			switch {
			case mark == "":
			case mark == partitionMark:
				bounds = r
			case subject == mark, strings.HasPrefix(subject, mark+" ("):
				return r
			case slices.ContainsFunc(quotations, func(form string) bool { return strings.Contains(message, fmt.Sprintf(form, mark)) }):
				return r
			}
		}
	}
	if strings.Contains(message, partitionMark) {
		return bounds
	}
	return nil
}

// partitionMark is in every message about the bounds of a partition.
const partitionMark = "partition"

// quotations are how servers name a constraint or a column. MySQL may put the table in front.
var quotations = []string{`constraint "%s"`, `column "%s"`, "CONSTRAINT `%s`", ".%s` failed", "key '%s'", ".%s'", "constraint '%s'", "Column '%s'", "Field '%s'"}

// uniqueIn returns the rule whose columns PostgreSQL lists. Its message names the index of a partition.
func (t *table) uniqueIn(detail string) *rule {
	listed, _, _ := strings.Cut(detail, "=")
	words := wordsOf(listed)
	for _, r := range t.uniques {
		if !slices.ContainsFunc(r.columns, func(c *column) bool { return !slices.Contains(words, strings.ToLower(c.Name)) }) {
			return r
		}
	}
	return nil
}

// suspects are the columns that the refusal may be about.
func (r *refusal) suspects() []*column {
	if r.rule != nil {
		return r.rule.columns
	}
	if r.breach == codeBreach {
		return nil
	}
	t := r.draft.table
	text := t.triggers
	for _, c := range t.columns {
		text += " " + c.Generated
	}
	words := wordsOf(text)
	return slices.DeleteFunc(slices.Clone(t.columns), func(c *column) bool {
		isGuessed := c.kind == otherKind && r.draft.choices[c.index].isKnown()
		return c.Generated != "" || !isGuessed && !slices.Contains(words, strings.ToLower(c.Name))
	})
}

func (r *refusal) explain() *Error {
	if r.cause != nil {
		return r.cause.explain()
	}
	d := r.draft
	subject := "a row of " + d.table.name
	for parent := d; parent.child != nil; parent = parent.child {
		subject += fmt.Sprintf(", which %s needs for %s", parent.child.table.name, columnList(parent.via.columns))
	}
	return &Error{fmt.Sprintf("cannot make %s: %s (%s)", subject, r.advice(), r.rejection.Message), r.rejection}
}

func (r *refusal) advice() string {
	d, suspects := r.draft, r.suspects()
	open := slices.DeleteFunc(slices.Clone(suspects), d.isGiven)
	where := ""
	if d.child != nil {
		where = " in a row of " + d.table.name + ", and refer to that"
	}
	switch p := d.table.Partitioning; {
	case p != nil && len(p.Partitions) == 0:
		return "it is partitioned by " + partitionKey(d.table.Table) + " and has no partition; create one in a migration or a setup"
	case r.breach == codeBreach:
		return "its INSERT fails whatever the values are"
	case r.breach == keyBreach && r.rule == nil:
		return "a foreign key needs a parent that cannot be inserted first; make a key of the circle deferrable or nullable"
	case r.breach == keyBreach && len(open) > 0:
		return r.rule.title + " needs a parent that cannot be inserted first; make a key of the circle deferrable or nullable, or give " + columnList(suspects)
	case r.rule != nil && len(open) > 0:
		return "no made-up value fits " + r.rule.title + "; give " + columnList(open) + where
	case r.rule != nil && len(suspects) > 0:
		return r.rule.title + " refuses the value given for " + columnList(suspects)
	case r.rule != nil:
		return r.rule.title + " refuses it"
	case len(open) > 0 && d.child == nil && len(d.given) > 0:
		return "the database refuses every row that was tried; correct a given value, or give " + columnList(open)
	case len(open) > 0:
		return "the database refuses every row that was tried; give " + columnList(open) + where
	}
	return "the database refuses it"
}

func columnList(columns []*column) string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.Name
	}
	return strings.Join(names, ", ")
}
