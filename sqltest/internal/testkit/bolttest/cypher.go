package bolttest

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

type graph struct {
	nodes       []node
	constraints []string
	// These say what a transaction has changed. Neo4j allows one or the other.
	wroteData, wroteSchema bool
}

type node struct {
	label      string
	properties entries
}

func (s *Server) snapshot() *graph {
	s.mu.Lock()
	defer s.mu.Unlock()
	return &graph{nodes: slices.Clone(s.graph.nodes), constraints: slices.Clone(s.graph.constraints)}
}

func (s *Server) answer(q Query, tx *graph) *Reply {
	s.mu.Lock()
	defer s.mu.Unlock()
	if tx == nil || s.KeepsWrites {
		return s.graph.answer(q)
	}
	reply := tx.answer(q)
	if tx.wroteData && tx.wroteSchema {
		return &Reply{Code: "Neo.ClientError.Transaction.ForbiddenDueToTransactionType", Message: "schema and data in one transaction"}
	}
	return reply
}

var (
	// CREATE or MATCH one node, then perhaps DELETE it or RETURN.
	nodeForm = regexp.MustCompile(`^(?:(CREATE|MATCH) \(\w*:?(\w*) ?(?:\{([^}]*)\})?\) ?)?(?:((?:DETACH )?DELETE \w+)|RETURN (.+))?$`)
	// CREATE or DROP a constraint, which constrains nothing.
	schemaForm  = regexp.MustCompile("^(CREATE|DROP) CONSTRAINT `?(\\w+)")
	syntaxError = Reply{Code: "Neo.ClientError.Statement.SyntaxError", Message: "Invalid input"}
)

func (g *graph) answer(q Query) *Reply {
	text := strings.Join(strings.Fields(q.Text), " ")
	if m := nodeForm.FindStringSubmatch(text); m != nil {
		pattern := node{m[2], entries{}}
		for property := range strings.SplitSeq(m[3], ", ") {
			if key, expression, ok := strings.Cut(property, ": "); ok {
				pattern.properties[key] = evaluate(expression, node{}, q.Params)
			}
		}
		found := g.apply(m[1], pattern, m[4] != "")
		reply := project(m[5], found, q.Params)
		reply.wrote = m[1] == "CREATE" || m[4] != ""
		g.wroteData = g.wroteData || reply.wrote
		return reply
	}
	if m := schemaForm.FindStringSubmatch(text); m != nil {
		g.constraints = slices.DeleteFunc(g.constraints, func(name string) bool { return name == m[2] })
		if m[1] == "CREATE" {
			g.constraints = append(g.constraints, m[2])
		}
		g.wroteSchema = true
		return &Reply{wrote: true}
	}
	switch reply := (&Reply{Columns: []any{"name"}}); {
	case strings.HasPrefix(text, "SHOW CONSTRAINTS"):
		for _, name := range g.constraints {
			reply.Rows = append(reply.Rows, []any{name})
		}
		return reply
	case strings.HasPrefix(text, "SHOW INDEXES"):
		return reply
	case text == "UNWIND [] AS n RETURN n":
		return &Reply{Columns: []any{"n"}}
	case strings.HasPrefix(text, "UNWIND range(1, 1000000)"):
		return &Reply{Hangs: true}
	}
	return &syntaxError
}

// apply returns the nodes that a clause binds.
func (g *graph) apply(clause string, pattern node, deletes bool) []node {
	if clause == "CREATE" {
		g.nodes = append(g.nodes, pattern)
	}
	if clause != "MATCH" {
		return []node{pattern}
	}
	var found, others []node
	for _, n := range g.nodes {
		matches := pattern.label == "" || pattern.label == n.label
		for key, want := range pattern.properties {
			matches = matches && n.properties[key] == want
		}
		if matches {
			found = append(found, n)
		} else {
			others = append(others, n)
		}
	}
	if deletes {
		g.nodes = others
	}
	return found
}

func project(items string, nodes []node, params entries) *Reply {
	reply := &Reply{}
	if items == "" {
		return reply
	}
	reply.Rows = make([][]any, len(nodes))
	for item := range strings.SplitSeq(items, ", ") {
		expression, name, ok := strings.Cut(item, " AS ")
		if !ok {
			name = item
		}
		reply.Columns = append(reply.Columns, name)
		if strings.HasPrefix(expression, "count(") {
			reply.Rows = [][]any{{len(nodes)}}
			break
		}
		for i, n := range nodes {
			reply.Rows[i] = append(reply.Rows[i], evaluate(expression, n, params))
		}
	}
	return reply
}

func evaluate(expression string, n node, params entries) any {
	if number, err := strconv.ParseInt(expression, 10, 64); err == nil {
		return number
	}
	_, property, dotted := strings.Cut(expression, ".")
	switch {
	case expression == "null":
		return nil
	case expression[0] == '\'' || expression[0] == '"':
		return strings.Trim(expression, `'"`)
	case expression[0] == '$':
		return params[expression[1:]]
	case dotted:
		return n.properties[property]
	}
	return Tagged('N', 1, []any{n.label}, n.properties, "1")
}
