package trial

import (
	"encoding/json"
	"os"

	"github.com/go-sqltest/sqltest/sqltest/plan"
)

// A Request holds the trials of a package's sources, by their paths.
type Request map[string][]*Trial

// A Trial asks that some cases of one source be run against the mutants of one query.
type Trial struct {
	// Query is the value of a case's attribute "query", and SQL the text that the edits are for.
	Query, SQL string
	// Cases are named as subtests, without their test function.
	Cases   []string
	Mutants []Mutant
}

// A Mutant is one change of a query. Its ID is the same in every Trial of a run.
type Mutant struct {
	ID    int
	Key   string
	Edits []plan.Edit
}

// A request is named by arguments, since a variable could be left in a shell,
// or be inherited, and would then reach an ordinary go test.
const command = "sqltest-mutate"

// Write stores the request in a file, and returns the arguments that make a test binary try it.
func (r Request) Write(file string) (args []string, err error) {
	text, err := json.Marshal(r)
	if err != nil {
		return nil, err
	}
	return []string{command, file}, os.WriteFile(file, text, 0o600)
}

// Read returns the request that a test binary's arguments name, or nil if they are an ordinary run's.
func Read(args []string) (Request, error) {
	if len(args) != 2 || args[0] != command {
		return nil, nil
	}
	text, err := os.ReadFile(args[1])
	if err != nil {
		return nil, err
	}
	r := Request{}
	err = json.Unmarshal(text, &r)
	return r, err
}

// A Status is what has become of a mutant.
type Status string

// The statuses. An Invalid mutant is one that the database rejects, and a Needless one cannot matter, as the schema shows.
const (
	Killed   Status = "killed"
	Survived Status = "survived"
	Invalid  Status = "invalid"
	TimedOut Status = "timeout"
	Needless Status = "needless"
)

// Noticed reports whether a test failed on the mutant, so that no other need try.
func (s Status) Noticed() bool { return s == Killed || s == TimedOut }

// Attribute is the key of the test attribute whose value is an [Answer], as JSON.
const Attribute = "mutant"

// An Answer is what one source's cases made of one mutant.
type Answer struct {
	ID     int
	Status Status
}
