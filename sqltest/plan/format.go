package plan

import (
	"fmt"

	"github.com/go-sqltest/sqltest/sqltest/internal/edit/reformat"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// Formatted is a source in the house style.
type Formatted struct {
	// Before and After are the text as UTF-8, with "\n" for every line end.
	Before, After string
	// Data is After in the file's own encoding and line ends.
	Data []byte

	dir string
	src *source.File
}

// Format lays out the source at path, which is relative to the package's folder
// dir, and checks that its plan stays the same. It writes nothing. Any error is
// [Diagnostics].
func Format(dir, path string, opts Options) (*Formatted, error) {
	return Overlay(nil).Format(dir, path, opts)
}

// Format is like [Format].
func (o Overlay) Format(dir, path string, opts Options) (*Formatted, error) {
	src, err := source.Overlay(o).Read(dir, path)
	if err != nil {
		return nil, source.AsDiagnostics(path, err)
	}
	data, err := reformat.Source(src, func(src *source.File) (*File, error) { return o.parse(dir, src, opts) })
	if err != nil {
		return nil, err
	}
	after, err := source.Decode(path, data)
	if err != nil {
		return nil, err
	}
	return &Formatted{Before: src.Text, After: after.Text, Data: data, dir: dir, src: src}, nil
}

// Save replaces the source in one step, unless it has been edited since it was read.
func (f *Formatted) Save() error {
	if f.Before == f.After {
		return nil
	}
	now, err := source.Read(f.dir, f.src.Path)
	if err != nil {
		return err
	}
	if !now.Same(f.src) {
		return fmt.Errorf("%s was edited meanwhile, so it is left as it is", f.src.Path)
	}
	return source.WriteFile(source.Locate(f.dir, f.src.Path), f.Data)
}
