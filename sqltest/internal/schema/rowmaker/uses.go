package rowmaker

import (
	"slices"
	"strings"
	"unicode"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
)

// uses has, for the name of a table or a routine in lower case, the words of what may run when it is used.
type uses map[string][]string

func wordsOf(text string) []string {
	words := strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	slices.Sort(words)
	return slices.Compact(words)
}

func usesOf(c *catalog.Catalog) uses {
	u := uses{}
	add := func(name string, words ...string) {
		name = strings.ToLower(name)
		for _, word := range words {
			u[name] = append(u[name], strings.ToLower(word))
		}
	}
	for _, r := range c.Routines {
		add(r.Name, wordsOf(strings.TrimPrefix(r.Definition, "CREATE"))...)
	}
	for _, t := range c.Tables {
		for _, trigger := range t.Triggers {
			add(t.Name, wordsOf(strings.TrimPrefix(trigger.Definition, "CREATE"))...)
		}
		for _, column := range t.Columns {
			add(t.Name, wordsOf(defaultOf(column))...)
			for _, sequence := range column.Sequences {
				add(t.Name, sequence.Name)
			}
		}
		for _, key := range t.ForeignKeys {
			add(t.Name, key.ParentName)
		}
		if whole := t.PartitionOf; whole != nil {
			add(t.Name, whole.Name)
			add(whole.Name, t.Name)
		}
	}
	return u
}

// reach returns a name, and all that it leads to.
func (u uses) reach(name string) map[string]bool {
	reached := map[string]bool{}
	for queue := []string{name}; len(queue) > 0; queue = queue[1:] {
		if word := queue[0]; !reached[word] {
			reached[word] = true
			queue = append(queue, u[word]...)
		}
	}
	return reached
}
