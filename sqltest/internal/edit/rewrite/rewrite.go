// Package rewrite corrects the failing expectations of a source, in place. It
// changes no other byte, and what it writes parses and passes.
package rewrite

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

var errUnwritable = errors.New("this result cannot be written as an expectation")

// A File collects the corrections of one source. Offer may be called from many goroutines.
type File struct {
	dir string
	src *source.File

	mu     sync.Mutex
	checks map[int]*verdict // by the expectation's offset
}

// A verdict is what the databases that ran an expectation have made of it.
type verdict struct {
	check model.Check
	// edit is what the first to fail would write, and corrected what that would expect.
	edit      *source.Edit
	corrected model.Check
	// results are those of every database or connection, which the correction must all meet.
	results []result
	vetoed  bool
}

type result struct {
	got  *compare.Result
	opts compare.Options
}

// New returns a File for plan, whose paths are relative to dir.
func New(dir string, plan *model.File) *File {
	return &File{dir: dir, src: plan.Root.Pos.File, checks: map[int]*verdict{}}
}

func (f *File) verdict(check model.Check) *verdict {
	v := f.checks[check.Position().Offset]
	if v == nil {
		v = &verdict{check: check}
		f.checks[check.Position().Offset] = v
	}
	return v
}

// Offer notes one result of an expectation. If it did not pass, Offer returns
// nil when it will be corrected, and otherwise why not.
func (f *File) Offer(check model.Check, passed bool, got *compare.Result, opts compare.Options) error {
	var (
		fixed fix
		err   error
	)
	if !passed {
		fixed, err = passingFix(check, got, opts)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	v := f.verdict(check)
	v.vetoed = v.vetoed || err != nil
	v.results = append(v.results, result{got, opts})
	if !passed && err == nil && v.edit == nil {
		v.edit, v.corrected = &fixed.edit, fixed.corrected
	}
	return err
}

// A fix is an edit, and what the source expects after it.
type fix struct {
	edit      source.Edit
	corrected model.Check
}

func passingFix(check model.Check, got *compare.Result, opts compare.Options) (fix, error) {
	edit, corrected, err := correct(check, got, opts)
	if err != nil {
		return fix{}, err
	}
	// Not every value can be spelled in a source, and an expectation that fails is never written.
	if compare.Check(corrected, got, opts) != nil {
		return fix{}, errUnwritable
	}
	return fix{edit, corrected}, nil
}

// Veto notes that a database gave no result for an expectation, which then stays as it is.
func (f *File) Veto(check model.Check) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.verdict(check).vetoed = true
}

// A Refusal is a correction that was not written.
type Refusal struct {
	Pos source.Pos
	Err error
}

// Save writes the corrections, all in one step.
func (f *File) Save() (refusals []Refusal) {
	var edits []source.Edit
	for _, offset := range slices.Sorted(maps.Keys(f.checks)) {
		v := f.checks[offset]
		switch {
		case v.edit == nil:
		case v.vetoed || slices.ContainsFunc(v.results, func(r result) bool { return compare.Check(v.corrected, r.got, r.opts) != nil }):
			refusals = append(refusals, Refusal{v.check.Position(), errors.New("not updated: the databases or connections that share this expectation disagree")})
		default:
			edits = append(edits, *v.edit)
		}
	}
	if len(edits) == 0 {
		return refusals
	}
	slices.SortFunc(edits, func(a, b source.Edit) int { return cmp.Compare(a.Start, b.Start) })
	if err := f.write(f.src.Splice(edits)); err != nil {
		refusals = append(refusals, Refusal{f.src.At(edits[0].Start), fmt.Errorf("not updated: %w", err)})
	}
	return refusals
}

func (f *File) write(data []byte) error {
	updated, err := source.Decode(f.src.Path, data)
	if err != nil {
		return err
	}
	now, err := source.Read(f.dir, f.src.Path)
	switch {
	case err != nil:
		return err
	case now.Same(updated):
		return nil // another package that shares the source got there first
	case !now.Same(f.src):
		return errors.New("the file was edited while its tests ran; run them again")
	}
	return source.WriteFile(source.Current(f.dir, f.src.Path), data)
}

// correct returns the edit that makes check pass on got, and what it then expects.
func correct(check model.Check, got *compare.Result, opts compare.Options) (source.Edit, model.Check, error) {
	switch c := check.(type) {
	case model.Output:
		return correctOutput(c, got, opts)
	case model.Column:
		return correctColumn(c, got, opts)
	case model.Records:
		return correctRecords(c, got, opts)
	case model.Affected:
		c.Rows = got.Affected
		return source.Edit{Start: c.Pos.Offset, End: c.End, Text: strconv.FormatInt(c.Rows, 10)}, c, nil
	case model.Index:
		return source.Edit{}, nil, errors.New("an index that cannot be used is for a person to judge")
	case model.Notice:
		return source.Edit{}, nil, errors.New("a notice that is missing is for a person to judge")
	case model.Error, model.Code:
		return source.Edit{}, nil, errors.New("an unexpected error, or the lack of one, is for a person to judge")
	}
	return source.Edit{}, nil, errors.New("patterns and asserts are not rewritten")
}
