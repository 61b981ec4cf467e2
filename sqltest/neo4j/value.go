package neo4j

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	bolt "github.com/neo4j/neo4j-go-driver/v5/neo4j"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
)

func parameter(v engine.Value) any {
	switch v.Kind {
	case engine.List:
		items := make([]any, len(v.List))
		for i, item := range v.List {
			items[i] = parameter(item)
		}
		return items
	case engine.Map:
		entries := make(map[string]any, len(v.Map))
		for key, entry := range v.Map {
			entries[key] = parameter(entry)
		}
		return entries
	case engine.Decimal: // Cypher has no such type
		if f, err := strconv.ParseFloat(v.Text, 64); err == nil {
			return f
		}
	}
	return govalue.Arg(v)
}

// value converts what the driver gave. Its text is Cypher's, but for the quotes of a lone string.
func value(cell any) engine.Value {
	switch v := cell.(type) {
	case nil:
		return engine.Value{}
	case bool:
		return govalue.Bool(v, "true", "false")
	case int64:
		return govalue.Int(v)
	case float64:
		return engine.Value{Kind: engine.Real, Real: v, Text: floatText(v)}
	case []byte:
		return engine.Value{Kind: engine.Blob, Text: string(v)}
	case []any:
		return list(v)
	case map[string]any:
		return entries(v)
	case bolt.Node:
		labels := slices.Sorted(slices.Values(v.Labels)) // the server's order is that of their first use
		return entity("(", labels, v.Props, ")", "labels", list(labels))
	case bolt.Relationship:
		return entity("[", []string{v.Type}, v.Props, "]", "type", govalue.Text(v.Type))
	case bolt.Path:
		steps := []any{v.Nodes[0]}
		for i, relationship := range v.Relationships {
			steps = append(steps, relationship, pathNode(v, i, steps[len(steps)-1].(bolt.Node)))
		}
		return list(steps)
	case bolt.Point2D:
		return entries(map[string]any{"srid": int64(v.SpatialRefId), "x": v.X, "y": v.Y})
	case bolt.Point3D:
		return entries(map[string]any{"srid": int64(v.SpatialRefId), "x": v.X, "y": v.Y, "z": v.Z})
	case time.Time:
		return engine.Value{Kind: engine.Text, Type: engine.Timestamp, Text: v.Format(time.RFC3339Nano)}
	case bolt.Date, bolt.LocalDateTime:
		return engine.Value{Kind: engine.Text, Type: engine.LocalTimestamp, Text: fmt.Sprint(v)}
	case bolt.LocalTime:
		return engine.Value{Kind: engine.Text, Type: engine.TimeOfDay, Text: v.String()}
	case bolt.Duration:
		return engine.Value{Kind: engine.Text, Type: engine.Interval, Text: v.String()}
	}
	// Strings, and times of day with a zone, which print in ISO 8601.
	return govalue.Text(fmt.Sprint(cell))
}

// pathNode returns where a path's i-th relationship leads. Path.Nodes has each node once, however often it is passed.
func pathNode(path bolt.Path, i int, from bolt.Node) bolt.Node {
	to := path.Relationships[i].EndElementId
	if to == from.ElementId {
		to = path.Relationships[i].StartElementId
	}
	return path.Nodes[max(0, slices.IndexFunc(path.Nodes, func(n bolt.Node) bool { return n.ElementId == to }))]
}

func floatText(f float64) string {
	switch size := math.Abs(f); {
	case math.IsNaN(f) || math.IsInf(f, 0):
		return strings.NewReplacer("+", "", "Inf", "Infinity").Replace(fmt.Sprint(f))
	case size >= 1e15 || size < 1e-4 && f != 0:
		return strconv.FormatFloat(f, 'e', -1, 64)
	case f == math.Trunc(f):
		return strconv.FormatFloat(f, 'f', 1, 64)
	}
	return strconv.FormatFloat(f, 'f', -1, 64)
}

// nested returns how v prints inside a list or a map.
func nested(v engine.Value) string {
	switch v.Kind {
	case engine.Null:
		return "null"
	case engine.Text, engine.Blob:
		return strconv.Quote(v.Text)
	default:
		return v.Text
	}
}

func list[T any](cells []T) engine.Value {
	items, texts := make([]engine.Value, len(cells)), make([]string, len(cells))
	for i, cell := range cells {
		items[i] = value(cell)
		texts[i] = nested(items[i])
	}
	return engine.Value{Kind: engine.List, List: items, Text: "[" + strings.Join(texts, ", ") + "]"}
}

func entries(cells map[string]any) engine.Value {
	v := engine.Value{Kind: engine.Map, Map: make(map[string]engine.Value, len(cells)+1)}
	var texts []string
	for _, key := range slices.Sorted(maps.Keys(cells)) {
		v.Map[key] = value(cells[key])
		texts = append(texts, key+": "+nested(v.Map[key]))
	}
	v.Text = "{" + strings.Join(texts, ", ") + "}"
	return v
}

// entity is a node or a relationship: its properties, and one more entry unless a property has that key.
func entity(opening string, names []string, properties map[string]any, closing, key string, extra engine.Value) engine.Value {
	v := entries(properties)
	var parts []string
	if len(names) > 0 {
		parts = append(parts, ":"+strings.Join(names, ":"))
	}
	if len(properties) > 0 {
		parts = append(parts, v.Text)
	}
	v.Text = opening + strings.Join(parts, " ") + closing
	if _, taken := v.Map[key]; !taken {
		v.Map[key] = extra
	}
	return v
}
