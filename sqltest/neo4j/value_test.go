package neo4j

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/bolttest"
	"github.com/go-sqltest/sqltest/sqltest/internal/testkit/enginecheck"
)

func TestResults(t *testing.T) {
	type properties = map[string]any
	tagged := bolttest.Tagged
	ada := tagged('N', 1, []any{"User", "Admin"}, properties{"name": "Ada", "tags": []any{"a", nil}}, "1")
	bare := tagged('N', 2, []any{}, properties{}, "2")
	const (
		adaText     = `(:Admin:User {name: "Ada", tags: ["a", null]})`
		knowsText   = "[:KNOWS {since: 2020}]"
		shadowsText = `[:OWNS {type: "lease"}]`
	)
	cells := map[string]any{
		adaText:     ada,
		knowsText:   tagged('R', 1, 1, 2, "KNOWS", properties{"since": 2020}, "r", "1", "2"),
		shadowsText: tagged('R', 1, 1, 2, "OWNS", properties{"type": "lease"}, "r", "1", "2"),
		"[" + adaText + ", [:TO], (), [:BACK], " + adaText + "]": tagged('P', []any{ada, bare},
			[]any{tagged('r', 1, "TO", properties{}, "a"), tagged('r', 2, "BACK", properties{}, "b")}, []any{1, 1, -2, 0}),
		"{a: {b: true}}":               properties{"a": properties{"b": true}},
		"2.0":                          2.0,
		"-Infinity":                    math.Inf(-1),
		"1970-01-03":                   tagged('D', 2),
		"1970-01-01T01:00:00+01:00":    tagged('I', 0, 0, 3600),
		"1970-01-01T00:01:00":          tagged('d', 60, 0),
		"P1M2DT3S":                     tagged('E', 1, 2, 3, 0),
		"{srid: 7203, x: 1.0, y: 2.5}": tagged('X', 7203, 1.0, 2.5),
	}
	e, _ := start(t, &bolttest.Server{Script: func(q bolttest.Query) *bolttest.Reply {
		if text, ok := strings.CutPrefix(q.Text, "GIVE "); ok {
			return &bolttest.Reply{Columns: []any{"v"}, Rows: [][]any{{cells[text]}}}
		}
		return nil
	}})
	db := enginecheck.Open(t, e, transaction)
	get := func(text string) engine.Value { return enginecheck.Run(t, db, "GIVE "+text).First().Values[0] }
	for text := range cells {
		assert.Equal(t, text, get(text).Text)
	}
	node := get(adaText)
	assert.Equal(t, engine.Map, node.Kind)
	assert.Equal(t, govalue.Text("Ada"), node.Map["name"])
	assert.Equal(t, []engine.Value{govalue.Text("Admin"), govalue.Text("User")}, node.Map["labels"].List)
	assert.Equal(t, map[string]engine.Value{"since": govalue.Int(2020), "type": govalue.Text("KNOWS")}, get(knowsText).Map)
	assert.Equal(t, govalue.Text("lease"), get(shadowsText).Map["type"])
}

func TestParametersKeepTheirTypes(t *testing.T) {
	e, _ := start(t, &bolttest.Server{})
	items := []engine.Value{{}, govalue.Bool(true, "", ""), govalue.Int(-300), {Kind: engine.Real, Real: 1}, govalue.Text("1")}
	arg := engine.Value{Kind: engine.Map, Text: "JSON", Map: map[string]engine.Value{"items": {Kind: engine.List, Text: "JSON", List: items}}}
	got := enginecheck.Run(t, enginecheck.Open(t, e, transaction), "RETURN $v AS v", engine.Arg{Name: "v", Value: arg})
	assert.Equal(t, []string{`{items: [null, true, -300, 1.0, "1"]}`}, got.Lines(""))
}
