package cover

import (
	"encoding/json"
	"os"
	"path/filepath"

	"github.com/go-sqltest/sqltest/sqltest/plan/trial"
	"github.com/go-sqltest/sqltest/tools/internal/journal"
)

// survivors are what the last mutate left of each query, by its file and name, for the page.
type survivors map[string]querySurvivors

type querySurvivors struct {
	// SQL is the query as it was. Those of a query that has changed since are not shown. A statement's key has its shape.
	SQL     string
	Mutants []survivor
}

type survivor struct {
	Class, Diff, Accepted string
	Rank                  int
	// Line counts from the query's name in the saved file, since queries move.
	Line int
}

func survivorsPath() string {
	return filepath.Join(filepath.Dir(journal.DefaultPath(".")), "survivors.json")
}

func (q *query) key() string { return q.file + " " + q.id }

// readSurvivors returns none if the file is missing or damaged, since the next mutate writes it again.
func readSurvivors() survivors {
	var saved survivors
	text, err := os.ReadFile(survivorsPath())
	if err != nil || json.Unmarshal(text, &saved) != nil || saved == nil {
		return survivors{}
	}
	return saved
}

func (s survivors) of(q *query) []survivor {
	var all []survivor
	if saved := s[q.key()]; saved.SQL == q.SQL || q.Name == "" {
		for _, m := range saved.Mutants {
			m.Line += q.line
			all = append(all, m)
		}
	}
	return all
}

// update replaces those of the queries that were mutated.
func (s survivors) update(subjects []*subject) {
	for _, q := range subjects {
		saved := querySurvivors{SQL: q.SQL}
		for _, m := range q.mutants {
			if m.status == trial.Survived {
				saved.Mutants = append(saved.Mutants, survivor{m.Class, m.Diff, m.Accepted, m.Rank, m.Line - q.line})
			}
		}
		s[q.key()] = saved
	}
}

func (s survivors) save() error {
	text, err := json.Marshal(s)
	if err != nil {
		return err
	}
	if err := journal.MakeFolder(filepath.Dir(survivorsPath())); err != nil {
		return err
	}
	return os.WriteFile(survivorsPath(), text, 0o666)
}
