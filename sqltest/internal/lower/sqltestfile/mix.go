package sqltestfile

import (
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

const (
	// maxOrders keeps an interleave to a minute or two on a server.
	maxOrders = 5000
	maxTimes  = 1_000_000
)

// mix gives c the steps of an interleave or a load.
func (l *lowerer) mix(c *model.Case, n *syntax.Node) {
	c.Mix = &model.Mix{}
	var final []*model.Step
	for item := range n.Child(syntax.Body).Parts() {
		switch item.Text {
		case "allow":
			pattern := strings.Join(l.block(item.Child(syntax.Lines)).lines(false), "\n")
			c.Mix.Allowed = append(c.Mix.Allowed, model.Error{Span: l.Span(item), Pattern: pattern})
		case "finally":
			final = append(final, l.step(item))
		case "clients":
			c.Steps = append(c.Steps, l.step(item))
			c.Mix.Clients = append(c.Mix.Clients, model.Clients{
				Count: l.count(item.Part(0), "a load takes a number of clients", maxConcurrent),
				Times: l.count(item.Part(1), "a client runs its SQL a number of times", maxTimes),
			})
		default:
			c.Steps = append(c.Steps, l.scenarioStep(item))
		}
	}
	if n.Text == "load" {
		l.checkLoad(c, n)
	} else {
		l.checkInterleave(c, n)
	}
	c.Steps, c.Mix.Final = append(c.Steps, final...), len(final)
}

func (l *lowerer) checkLoad(c *model.Case, n *syntax.Node) {
	switch count := c.Connections(); {
	case count == 0:
		l.Fault(n, `the load has no clients; add "clients N times M { SQL }"`)
	case count > maxConcurrent:
		l.Fault(n, "the load has %d clients, more than the limit of %d", count, maxConcurrent)
	}
}

func (l *lowerer) checkInterleave(c *model.Case, n *syntax.Node) {
	if len(c.Steps) == 0 {
		l.Fault(n, `the interleave has no steps; add "on NAME { SQL }" for each connection`)
	}
	orders := countOrders(c.Steps)
	if orders.Cmp(big.NewInt(maxOrders)) > 0 {
		l.Fault(n, "these steps have %s orders, more than the limit of %d; join steps that need nothing between them, or split the case",
			source.Shorten(orders.String(), 40), maxOrders)
	}
}

// countOrders returns in how many orders steps can stand, if each connection's keep their own.
func countOrders(steps []*model.Step) *big.Int {
	counts := map[string]int64{}
	for _, step := range steps {
		counts[step.Conn]++
	}
	orders, places := big.NewInt(1), int64(len(steps))
	for _, count := range counts {
		orders.Mul(orders, new(big.Int).Binomial(places, count))
		places -= count
	}
	return orders
}

func (l *lowerer) rate(arg *syntax.Node) float64 {
	rate, err := strconv.ParseFloat(arg.Text, 64)
	if err != nil || math.IsNaN(rate) || math.IsInf(rate, 0) || rate <= 0 {
		l.Fault(arg, "@rate takes a positive number of queries a second, such as 500, not %q", source.Shorten(arg.Text, 40))
	}
	return rate
}
