package sqltestfile

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

const maxConcurrent = 1000

// decorators are what has been read for the case that comes next.
type decorators struct {
	first        *syntax.Node // for the message if no case follows
	body         model.Case
	setups       []*syntax.Node // their names
	vars         []variable
	ownTolerance bool
}

func (l *lowerer) directive(n *syntax.Node) {
	word := l.Format.Directive(n.Text)
	if word == nil || n.Broken && word.Serves == syntax.FileOrItem {
		return
	}
	target := &l.defaults
	if word.Serves == syntax.NextItem || word.Serves == syntax.FileOrItem && l.decoratesCase(n) {
		target = &l.pending.body
		if l.pending.first == nil {
			l.pending.first = n
		}
	} else {
		l.ServesFile(n)
	}
	// A broken @var still counts, so that its matrix is not blamed for having none.
	if !n.Broken || n.Text == "@var" {
		l.apply(n, target)
	}
}

// apply gives a directive its effect. target is the next case, or else the defaults of all.
func (l *lowerer) apply(n *syntax.Node, target *model.Case) {
	arg := n.Part(0)
	skip := func(when model.SkipWhen, name, reason string) {
		target.Skips = append(target.Skips, model.Skip{Pos: l.Pos(n), When: when, Name: name, Reason: reason})
	}
	switch n.Text {
	case "@database":
		l.File.Databases = append(l.File.Databases, l.Database(n, l.engine))
	case "@skip", "@skip-file":
		skip(model.Always, "", arg.Text)
	case "@skip-if", "@skip-file-if":
		skip(model.IfCondition, arg.Text, n.Part(1).Text)
	case "@requires", "@requires-file":
		skip(model.UnlessCapable, arg.Text, n.Part(1).Text)
	case "@backend":
		l.checkBackend(arg)
		skip(model.UnlessBackend, arg.Text, "")
	case "@timeout":
		target.Timeout = l.Duration(n)
	case "@tolerance":
		target.Tolerance, target.Absolute = l.Tolerance(n)
		l.pending.ownTolerance = l.pending.ownTolerance || target != &l.defaults
	case "@clock":
		if target != &l.defaults {
			target.Clock = l.Clock(n, target.Clock)
		} else {
			l.File.Clock = l.Clock(n, nil)
		}
	case "@setup":
		l.pending.setups = append(l.pending.setups, arg)
	case "@across":
		target.Across = l.Across(n, target.Across)
	case "@cross-check-integrity":
		target.Integrity = true
	case "@concurrent":
		target.Concurrent = l.count(arg, "@concurrent takes a number of connections", maxConcurrent)
	case "@rate":
		target.Goals.Rate, target.Goals.Pos = l.rate(arg), l.Pos(n)
	case "@p99":
		target.Goals.P99, target.Goals.Pos = l.Duration(n), l.Pos(n)
	case "@var":
		l.variable(n)
	}
}

// closeDecorators reports decorators that no case follows.
func (l *lowerer) closeDecorators() {
	if first := l.pending.first; first != nil {
		l.Fault(first, "%s must be followed by the case that it applies to", first.Text)
	}
	l.pending = decorators{}
}

// decoratesCase decides whether a @timeout, @tolerance or @clock belongs to the next
// case. It does after another decorator, and after the first setup or case. In
// the file's header it does only if the case follows it with no empty line or
// file directive between, and it does not continue the lines of another file
// directive.
func (l *lowerer) decoratesCase(n *syntax.Node) bool {
	above, below := l.Source.Text[:n.End], l.Source.Text[n.End:]
	if l.pending.first != nil {
		return true
	}
	if len(l.cases) > 0 || len(l.setups) > 0 {
		return leadsToCase(below, len(l.cases) > 0)
	}
	return leadsToCase(below, false) && !continuesHeader(above)
}

// leadsToCase reports whether only decorators stand between the start of text and a case.
func leadsToCase(text string, overEmptyLines bool) bool {
	first := true
	for line := range strings.Lines(text) {
		fields := strings.Fields(line)
		switch {
		case len(fields) == 0:
			if !first && !overEmptyLines {
				return false
			}
		case fields[0] == "setup", serves(fields[0], syntax.WholeFile):
			return false
		case fields[0][0] != '#' && !serves(fields[0], syntax.FileOrItem):
			return true
		}
		first = false
	}
	return false
}

// continuesHeader reports whether a file directive stands in the last paragraph of text.
func continuesHeader(text string) bool {
	for text != "" {
		start := strings.LastIndexByte(text, '\n')
		fields := strings.Fields(text[start+1:])
		if len(fields) == 0 || serves(fields[0], syntax.WholeFile) {
			return len(fields) > 0
		}
		text = text[:max(start, 0)]
	}
	return false
}

// serves reports whether name is a directive with that target.
func serves(name string, target syntax.Target) bool {
	word := syntax.SQLTest.Directive(name)
	return word != nil && word.Serves == target
}

// count reads a whole number from 1 to limit. what starts the message for any other.
func (l *lowerer) count(arg *syntax.Node, what string, limit int) int {
	n, err := strconv.Atoi(arg.Text)
	if err != nil || n < 1 || n > limit {
		l.Fault(arg, "%s from 1 to %d, not %q", what, limit, source.Shorten(arg.Text, 40))
		return 1
	}
	return n
}

var backends = append(slices.Sorted(maps.Keys(model.Dialects)), "rust", "js")

// checkBackend allows any name, since users register their own backends; but a
// slip in a known one would skip the case everywhere, unnoticed.
func (l *lowerer) checkBackend(name *syntax.Node) {
	if slices.Contains(backends, name.Text) {
		return
	}
	for _, known := range backends {
		if isSlip(name.Text, known) {
			l.Fault(name, "unknown backend %q; did you mean %q?", name.Text, known)
		}
	}
}

// isSlip reports whether name differs from known by its case or by one letter.
// A name that only adds to a known one, as sqlite3 does, may well be a driver's.
func isSlip(name, known string) bool {
	if strings.EqualFold(name, known) || name == "postgresql" && known == "postgres" {
		return true
	}
	return len(known) > len("mysql") && len(name) <= len(known)+1 && !strings.HasPrefix(name, known) &&
		source.Edits(name, known) == 1
}
