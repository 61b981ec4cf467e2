package directive

import (
	"cmp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/syntax"
)

func (r *Reader) verification() *model.Verification {
	r.File.Verification = cmp.Or(r.File.Verification, &model.Verification{})
	return r.File.Verification
}

// verify reads "@verify CHECK... [since V | after V]".
func (r *Reader) verify(n *syntax.Node) {
	all, line := r.verification(), &model.Verify{Pos: r.Pos(n)}
	all.Lines = append(all.Lines, line)
	args := slices.Collect(n.Parts())
	if at := slices.IndexFunc(args, startsRange); at >= 0 {
		r.verifyFrom(line, args[at:])
		args = args[:at]
	}
	checks := strings.Join(syntax.MigrationChecks, ", ")
	if len(args) == 0 {
		r.Fault(n, "@verify names no check (there are %s)", checks)
	}
	for _, arg := range args {
		other := slices.IndexFunc(all.Lines, func(v *model.Verify) bool { return slices.Contains(v.Checks, arg.Text) })
		switch {
		case !slices.Contains(syntax.MigrationChecks, arg.Text):
			known := append(slices.Clone(syntax.MigrationChecks), "since", "after")
			r.Fault(arg, "unknown check %q (there are %s)%s", source.Shorten(arg.Text, 40), checks, source.Suggest(arg.Text, known))
		case other >= 0:
			r.Fault(arg, "the check %s is already on, at line %d", arg.Text, all.Lines[other].Pos.Line())
		default:
			line.Checks = append(line.Checks, arg.Text)
		}
	}
}

func startsRange(arg *syntax.Node) bool { return arg.Text == "since" || arg.Text == "after" }

// verifyFrom reads the end of @verify, from its "since" or "after" on.
func (r *Reader) verifyFrom(line *model.Verify, args []*syntax.Node) {
	word := args[0].Text
	switch len(args) {
	case 1:
		r.Fault(args[0], "expected a migration's version or file name after %q", word)
	case 2:
		from := r.migrationName(args[1])
		line.From, line.After = &from, word == "after"
	default:
		r.Fault(args[2], "%q takes one migration, and comes after the checks", word)
	}
}

func (r *Reader) accept(n *syntax.Node) {
	if reason := n.Part(2); strings.TrimSpace(reason.Text) == "" {
		r.Fault(reason, "say why this is accepted")
	}
	all := r.verification()
	all.Accepts = append(all.Accepts, &model.Accept{Pos: r.Pos(n), Migration: r.migrationName(n.Part(0)), Check: n.Part(1).Text})
}

// Across interprets @across. earlier is the one that the same item already has, if any.
func (r *Reader) Across(n *syntax.Node, earlier *model.Across) *model.Across {
	if earlier != nil {
		r.Fault(n, `there is already an @across, at line %d; "@across V.." runs all the migrations from V on`, earlier.Migration.Pos.Line())
	}
	across := &model.Across{Migration: r.migrationName(n.Part(0))}
	across.Migration.Text, across.ToLast = strings.CutSuffix(across.Migration.Text, "..")
	return across
}

func (r *Reader) migrationName(arg *syntax.Node) model.MigrationName {
	return model.MigrationName{Pos: r.Pos(arg), Text: arg.Text}
}
