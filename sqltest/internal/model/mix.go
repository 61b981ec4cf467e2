package model

import (
	"slices"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A Mix says how the steps of an interleave or a load run together. The case's
// steps are those of its connections or clients, and then the final ones.
type Mix struct {
	// Clients has an entry for each step of a load, but for the final ones. An interleave has none.
	Clients []Clients
	// Final is how many steps come from "finally".
	Final int
	// Allowed are the errors that roll a connection back, and do not fail the case.
	Allowed []Error
}

// Clients are the connections of a load that run one step.
type Clients struct{ Count, Times int }

// IsLoad reports whether the case is a load.
func (c *Case) IsLoad() bool { return c.Mix != nil && c.Mix.Clients != nil }

// IsInterleave reports whether the case is an interleave.
func (c *Case) IsInterleave() bool { return c.Mix != nil && c.Mix.Clients == nil }

// MixedSteps returns the steps of an interleave or a load: those that run together, and the final ones.
func (c *Case) MixedSteps() (mixed, final []*Step) {
	split := len(c.Steps) - c.Mix.Final
	return c.Steps[:split], c.Steps[split:]
}

// Connections returns how many connections the case opens besides its database's first.
func (c *Case) Connections() int {
	count := max(c.Concurrent, len(c.ConnectionNames()))
	if c.Mix != nil {
		for _, clients := range c.Mix.Clients {
			count += clients.Count
		}
	}
	return count
}

// ConnectionNames returns the connections that the case's steps name, in the order of their first use.
func (c *Case) ConnectionNames() []string {
	var names []string
	for _, step := range c.Steps {
		if step.Conn != "" && !slices.Contains(names, step.Conn) {
			names = append(names, step.Conn)
		}
	}
	return names
}

// Goals are what a case's benchmark must reach. A zero field sets none.
type Goals struct {
	// Rate is the least number of queries a second.
	Rate float64
	// P99 is the longest that 99 in 100 may take.
	P99 time.Duration
	// Pos is that of the last decorator that set one.
	Pos source.Pos
}

// Any reports whether a goal is set.
func (g Goals) Any() bool { return g.Rate > 0 || g.P99 > 0 }
