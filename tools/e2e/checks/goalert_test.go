//go:build integration && slow

package checks

import (
	"fmt"
	"maps"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/tools/internal/testenv"
)

// What can become of a down migration. The first that holds counts.
const (
	fails    = "fails"
	differs  = "leaves another schema"
	onlyOnce = "cannot be applied again"
	undoes   = "undoes"
)

// This takes minutes, and so has a build tag of its own.
func TestDownAgreesWithPgDumpOnGoAlert(t *testing.T) {
	folder := testenv.Shared(t, "apps", "goalert", "migrations")
	m := testenv.NewModule(t)
	require.NoError(t, os.CopyFS(filepath.Join(m.Dir, "migrations"), os.DirFS(folder)))
	m.Write("history.sqltest", "@database :postgres:\n@migrations own:migrations\n@verify down\n")
	m.Generate()

	var results testenv.Results
	var running sync.WaitGroup
	defer running.Wait()
	running.Go(func() { results = m.Test("-timeout", "30m", ".") })
	want := askOracle(t, folder)
	running.Wait()
	// On one side, pg_dump breaks a circle of dependencies by writing the view needs_notification_sent
	// as a stand-in and a rule. The view's query is the same on both.
	want["20170712094434-notification-policy-updates"] = undoes

	got := map[string]string{}
	for name, result := range verdicts(results, "down") {
		got[name] = outcomeOf(result)
		if got[name] != want[name] {
			t.Log(result.Output)
		}
	}
	assert.Equal(t, want, got)

	counts := map[string]int{}
	for _, name := range slices.Sorted(maps.Keys(want)) {
		if counts[want[name]]++; want[name] == fails {
			t.Log("the down fails:", name)
		}
	}
	t.Log(counts)
}

func outcomeOf(result *testenv.Result) string {
	switch {
	case result.Action == "pass":
		return undoes
	case strings.Contains(result.Output, "the down migration fails"):
		return fails
	case strings.Contains(result.Output, differs), strings.Contains(result.Output, "which PostgreSQL cannot drop"):
		return differs
	case strings.Contains(result.Output, onlyOnce):
		return onlyOnce
	}
	return result.Action + ": " + result.Output
}

// askOracle judges each migration with PostgreSQL's own programs, and no code of ours.
func askOracle(t *testing.T, folder string) map[string]string {
	server, err := url.Parse(os.Getenv("SQLTEST_POSTGRES_URL"))
	require.NoError(t, err)
	admin := database{t, *server}
	history := admin.create("history", "template0")
	defer admin.drop(history)

	files, err := filepath.Glob(filepath.Join(folder, "*.sql"))
	require.NoError(t, err)
	// schemas has the one before each migration, and trials what its down migration has done on a copy.
	schemas, trials := make([][]string, len(files)+1), make([]trial, len(files))
	schemas[0] = history.dump()
	var running sync.WaitGroup
	defer running.Wait()
	slots := make(chan struct{}, 4)
	for i, file := range files {
		up, down := readSections(t, file)
		require.NoError(t, history.run(up), file)
		slots <- struct{}{}
		copied := admin.create(strconv.Itoa(i), history.name())
		running.Go(func() {
			defer func() { <-slots }()
			defer admin.drop(copied)
			schemas[i+1] = copied.dump()
			if trials[i].downErr = copied.run(down); trials[i].downErr == nil {
				trials[i].schema = copied.dump()
				trials[i].againErr = copied.run(up)
			}
		})
	}
	running.Wait()

	outcomes := map[string]string{}
	for i, file := range files {
		outcomes[strings.TrimSuffix(filepath.Base(file), ".sql")] = trials[i].outcome(schemas[i])
	}
	return outcomes
}

type trial struct {
	downErr, againErr error
	schema            []string
}

func (tr trial) outcome(before []string) string {
	switch {
	case tr.downErr != nil:
		return fails
	case !slices.Equal(before, tr.schema):
		return differs
	case tr.againErr != nil:
		return onlyOnce
	}
	return undoes
}

var sectionMark = regexp.MustCompile(`(?m)^-- \+migrate (Up|Down)( notransaction)?`)

// readSections returns scripts for psql.
func readSections(t *testing.T, file string) (up, down string) {
	text, err := os.ReadFile(file)
	require.NoError(t, err)
	scripts := map[string]string{}
	bodies := sectionMark.Split(string(text), -1)[1:]
	for i, mark := range sectionMark.FindAllStringSubmatch(string(text), -1) {
		scripts[mark[1]] = bodies[i]
		if mark[2] == "" {
			scripts[mark[1]] = "BEGIN;\n" + bodies[i] + "\n;COMMIT;"
		}
	}
	return scripts["Up"], scripts["Down"]
}

type database struct {
	t   *testing.T
	url url.URL
}

func (d database) name() string { return strings.TrimPrefix(d.url.Path, "/") }

func (d database) create(purpose, template string) database {
	made := d
	made.url.Path = fmt.Sprintf("/oracle_%d_%s", os.Getpid(), purpose)
	require.NoError(d.t, d.run("CREATE DATABASE "+made.name()+" TEMPLATE "+template))
	return made
}

func (d database) drop(other database) { assert.NoError(d.t, d.run("DROP DATABASE "+other.name())) }

func (d database) run(script string) error {
	psql := exec.CommandContext(d.t.Context(), "psql", "--no-psqlrc", "--quiet", "--set", "ON_ERROR_STOP=1", d.url.String())
	psql.Stdin = strings.NewReader(script)
	if output, err := psql.CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	return nil
}

// dump returns the schema's objects, without the order of a table's columns and the white space of a function.
func (d database) dump() []string {
	output, err := exec.CommandContext(d.t.Context(), "pg_dump", "--schema-only", d.url.String()).Output()
	assert.NoError(d.t, err)
	text, _, _ := strings.Cut(string(output), "--\n-- PostgreSQL database dump complete")
	objects := strings.Split(text, "--\n-- Name: ")[1:]
	for i, object := range objects {
		switch {
		case strings.Contains(object, "; Type: TABLE;"):
			lines := strings.Split(strings.ReplaceAll(object, ",\n", "\n"), "\n")
			slices.Sort(lines)
			objects[i] = strings.Join(lines, "\n")
		case strings.Contains(object, "; Type: FUNCTION;"):
			objects[i] = strings.Join(strings.Fields(object), "")
		}
	}
	slices.Sort(objects)
	return objects
}
