package seed

import (
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"
)

// readInPieces returns each cell with its place, or else the fault with its place.
func readInPieces(t *testing.T, text string, hasTables bool, size int) []string {
	all := tables{newTable("t", "text", "a", "b"), newTable("u", "text", "a", "b")}
	var noTable error
	if hasTables {
		noTable = &Error{Line: 1, Err: errors.New("no table")}
	}
	inputs, err := all.yamlInputs(yamlFixture("f.yml", text), all[0], noTable, size)
	if fault, ok := errors.AsType[*Error](err); ok {
		return []string{fmt.Sprint(fault.Line, fault)}
	}
	require.NoError(t, err)
	var cells []string
	for _, in := range inputs {
		require.NoError(t, in.rows(func(r row) error {
			for i, c := range r.cells {
				cells = append(cells, fmt.Sprint(in.table.Name, r.line, r.columns[i].Name, c))
			}
			return nil
		}))
	}
	return cells
}

func TestPiecesReadAsTheWholeFileDoes(t *testing.T) {
	// pieces is the number of documents that must be read, or 0 if the cuts must be given up.
	for name, c := range map[string]struct {
		text      string
		hasTables bool
		pieces    int
	}{
		"list":                {"# rows\n- a: 1\n\n# next\n-\n  a: 2\n- {a: 3}\n...\n", false, 3},
		"indented":            {"---\n  - a: 1\n  - a: 2\n    b:\n    - 3", false, 2},
		"labels":              {"one:\n  a: 1\ntwo:\n  a: 2\r\nthree: {}\n", false, 3},
		"anchors":             {"- &x\n  a: &y 1\n- <<: *x\n  b: *y\n- *x\n", false, 3},
		"block text":          {"- a: |+\n    - no row\n\n- a: >\n    x\n", false, 2},
		"documents":           {"- a: 1\n- a: 2\n---\n---\n x: {a: 3}\n y: {a: 4}\n", false, 4},
		"unknown column":      {"- a: 1\n- a: 2\n- c: 3\n", false, 3},
		"all in brackets":     {"[\n{a: 1},\n{a: 2}\n]\n", false, 1},
		"cut in quotes":       {"- a: \"x\n- y\"\n- a: 2\n", false, 0},
		"cut in brackets":     {"one: {\na: 1,\nb: 2}\n", false, 0},
		"invalid":             {"- a: 1\n- a: 2\n- a: b: c\n", false, 0},
		"tables":              {"t:\n  - a: 1\n  - a: 2\nu:\n- a: 3\n- a: 4\nt:\n  x: {a: 5}\n  y: {a: 6}\n...\n", true, 6},
		"empty table":         {"t:\nu:\n  - a: 1\n", true, 2},
		"anchor on all rows":  {"t: &all\n  - a: 1\n  - a: 2\nu: *all\n", true, 2},
		"anchor on next line": {"t:\n  &all\n  - a: 1\n  - a: 2\nu: *all\n", true, 2},
		"anchor on a name":    {"t:\n  - a: 1\n&name u:\n- b:\n  - a: 2\n  - a: 3\n", true, 1},
		"unknown table":       {"t:\n  - a: 1\n  - a: 2\nv:\n  - a: 3\n", true, 3},
		"tables twice":        {"t:\n  - a: 1\n---\nu:\n  - a: 1\n", true, 2},
		"rows for no table":   {"- a: 1\n- a: 2\n", true, 2},
	} {
		t.Run(name, func(t *testing.T) {
			whole := readInPieces(t, c.text, c.hasTables, len(c.text))
			require.NotEmpty(t, whole)
			assert.Equal(t, whole, readInPieces(t, c.text, c.hasTables, 1))

			pieces := 0
			err := eachPiece(yamlFixture("f.yml", c.text).Source, findCuts(c.text, 1, c.hasTables), func(*yaml.Node) error {
				pieces++
				return nil
			})
			if errors.Is(err, errBadCut) {
				pieces = 0
			}
			assert.Equal(t, c.pieces, pieces)
		})
	}
}
