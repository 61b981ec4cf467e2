package report

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/term"
)

// DefaultFormat prints a line for each package.
const DefaultFormat = "pkgname"

// Formats returns the names of the formats: ours, then gotestsum's.
func Formats() []string {
	return []string{
		"dots", "verbose", "json", "tui",
		"pkgname", "pkgname-and-test-fails", "testname", "testdox", "dots-v2",
		"standard-quiet", "standard-verbose", "github-actions", "none",
	}
}

// aliases are other names of formats.
var aliases = map[string]string{
	"": DefaultFormat, "default": DefaultFormat, "pretty": DefaultFormat, "short": "pkgname",
	"verbose": "testname", "short-verbose": "testname", "standard-json": "json", "dots-v1": "dots",
	"gotestdox": "testdox", "short-with-failures": "pkgname-and-test-fails", "github-action": "github-actions",
}

// CheckFormat returns an error that lists the formats, unless name is one.
func CheckFormat(name string) error {
	if aliases[name] == "" && !slices.Contains(Formats(), name) {
		return fmt.Errorf("unknown format %q: the formats are %s", name, strings.Join(Formats(), ", "))
	}
	return nil
}

// Options say how and where to show a stream.
type Options struct {
	// Format is one of Formats, or empty for the default.
	Format string
	// Out takes the format and the summary.
	Out io.Writer
	// Err takes lines that are not events. Under "json" it also takes the
	// summary, so that Out holds only the events, byte for byte. It may be nil.
	Err io.Writer
	// NoSummary keeps Close from printing the summary.
	NoSummary bool
	// Total is the number of cases to expect, if known, for the progress bar of "tui".
	Total int
	// Interrupt is called when the user leaves "tui" by a key. If it is nil, the process gets an interrupt signal.
	Interrupt func()
}

// A display is a format at work.
type display interface {
	event(e event, line []byte)
	result(r Result)
	// note shows a line that is not an event.
	note(line string)
	close() error
}

// A Reporter shows one stream. It is not safe for concurrent use.
type Reporter struct {
	opts    Options
	tally   *tally
	display display
	partial []byte
	aborted bool
}

// New starts a report. The caller must Close it.
func New(opts Options) (*Reporter, error) {
	if err := CheckFormat(opts.Format); err != nil {
		return nil, err
	}
	if opts.Err == nil {
		opts.Err = io.Discard
	}
	opts.Format = cmp.Or(aliases[opts.Format], opts.Format)
	if !isTerminal(opts.Out) {
		// These two redraw the screen.
		opts.Format = cmp.Or(map[string]string{"tui": DefaultFormat, "dots-v2": "dots"}[opts.Format], opts.Format)
	}

	r := &Reporter{opts: opts}
	r.tally = newTally(func(result Result) { r.display.result(result) })
	switch opts.Format {
	case "json":
		r.display = &jsonDisplay{out: opts.Out, notes: opts.Err}
	case "tui":
		r.display = newLiveDisplay(opts.Out.(*os.File), opts)
		r.tally.announced = r.display.result
	default:
		r.display = newFormatter(opts)
	}
	return r, nil
}

// Write takes the stream in pieces of any size. It never fails: Close reports a failure to print.
func (r *Reporter) Write(p []byte) (int, error) {
	for line := range bytes.Lines(p) {
		switch {
		case line[len(line)-1] != '\n':
			r.partial = append(r.partial, line...)
		case len(r.partial) > 0:
			r.Line(append(r.partial, line...))
			r.partial = r.partial[:0]
		default:
			r.Line(line)
		}
	}
	return len(p), nil
}

// Line takes one line of any length, with or without its line end.
func (r *Reporter) Line(line []byte) {
	line = bytes.TrimRight(line, "\r\n")
	var e event
	if json.Unmarshal(line, &e) != nil || e.Action == "" {
		if len(line) > 0 {
			r.display.note(string(line))
		}
		return
	}
	r.tally.add(e)
	r.display.event(e, line)
}

// Summary returns the results so far.
func (r *Reporter) Summary() *Summary { return r.tally.summary() }

// SetTotal changes [Options.Total], for a run that is still being discovered.
func (r *Reporter) SetTotal(total int) {
	if live, ok := r.display.(*liveDisplay); ok {
		live.screen.SetTotal(total)
	}
}

// Abort marks the run as incomplete, for a reason that the stream does not show.
func (r *Reporter) Abort() { r.aborted = true }

// Close ends the format and prints the summary, which it returns even with an error.
func (r *Reporter) Close() (*Summary, error) {
	r.Line(r.partial)
	incomplete := r.tally.end()
	s := r.tally.summary()
	s.Incomplete = incomplete || r.aborted

	err := r.display.close()
	switch {
	case err != nil, r.opts.NoSummary:
	case r.opts.Format == "json":
		err = s.print(r.opts.Err, false)
	default:
		err = s.Print(r.opts.Out)
	}
	return s, err
}

func isTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb"
}

// A jsonDisplay passes events on as they came, with any fields that were added to them.
type jsonDisplay struct {
	out, notes io.Writer
	buf        []byte
	err        error
}

func (d *jsonDisplay) event(_ event, line []byte) {
	if d.err == nil {
		d.buf = append(append(d.buf[:0], line...), '\n')
		_, d.err = d.out.Write(d.buf)
	}
}

func (d *jsonDisplay) result(Result)    {}
func (d *jsonDisplay) note(line string) { fmt.Fprintln(d.notes, line) }
func (d *jsonDisplay) close() error     { return d.err }
