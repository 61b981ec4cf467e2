package seed

import (
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// The YAML library builds a whole document before it returns any of it, at forty times the
// size of its text. So a large file is handed to it as many documents, by a line that is put in
// between two rows here and there. Anchors hold from one document to the next.
//
// The cuts are chosen by indentation alone. One that falls inside quotes or brackets makes
// the text invalid, and then the file is read whole.

// pieceBytes is the length from which a piece ends at the next row.
const pieceBytes = 256 << 10

// The tags of the documents that we start: one goes on with the rows before it, the other with further tables.
const (
	moreRows   = "!sqltest-rows"
	moreTables = "!sqltest-tables"
)

// A cut is the offset of the line at which a document with this tag is to start.
type cut struct {
	offset int
	tag    string
}

// A level is the indentation of the items of a list or a map.
type level struct {
	indent int
	isList bool
	// cuttable is false if an anchor or a tag may apply to all the items together, or if they are in brackets.
	cuttable bool
}

// levelOf returns the level that starts with this line, under the line opening.
func levelOf(line, opening string) level {
	content := strings.TrimLeft(line, " ")
	return level{
		indent:   len(line) - len(content),
		isList:   content == "-" || strings.HasPrefix(content, "- "),
		cuttable: !strings.ContainsAny(content[:1], "&!?:[{|>\t") && !strings.ContainsAny(opening, "&![{|>"),
	}
}

// findCuts returns where to cut a text into pieces of about size bytes.
// With hasTables, the rows are one level down, under the names of their tables.
func findCuts(text string, size int, hasTables bool) []cut {
	if len(text) <= size {
		return nil
	}
	var cuts []cut
	var tables, rows *level // nil until their first line
	opening, pieceStart, end := "", 0, 0
	for line := range strings.Lines(text) {
		start := end
		end += len(line)
		line = strings.TrimRight(line, " \t\r\n")
		if content := strings.TrimLeft(line, " \t"); content == "" || content[0] == '#' || line[0] == '%' || strings.HasPrefix(line, "...") {
			continue
		}
		switch here := levelOf(line, ""); {
		case line == "---" || strings.HasPrefix(line, "--- "):
			tables, rows, opening = nil, nil, line
		case hasTables && tables == nil:
			tables, opening = new(levelOf(line, opening)), line
		case hasTables && !tables.cuttable:
			return nil
		case hasTables && here == *tables:
			cuts = append(cuts, cut{start, moreTables})
			rows, opening, pieceStart = nil, line, start
		case hasTables && here.indent <= tables.indent && !here.isList:
			return nil // which table the next rows belong to cannot be seen
		case rows == nil:
			rows = new(levelOf(line, opening))
		case rows.cuttable && here == *rows && start-pieceStart >= size:
			cuts, pieceStart = append(cuts, cut{start, moreRows}), start
		}
	}
	return cuts
}

// eachPiece gives use the top of each document that is not empty. Its nodes have their lines in the file.
func eachPiece(src *source.File, cuts []cut, use func(top *yaml.Node) error) error {
	var parts []io.Reader
	start := 0
	for _, c := range cuts {
		parts = append(parts, strings.NewReader(src.Text[start:c.offset]), strings.NewReader("--- "+c.tag+"\n"))
		start = c.offset
	}
	decoder := yaml.NewDecoder(io.MultiReader(append(parts, strings.NewReader(src.Text[start:]))...))
	for addedLines := 0; ; {
		var document yaml.Node
		switch err := decoder.Decode(&document); {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil && len(cuts) > 0:
			return errBadCut
		case err != nil:
			return yamlError(src, err)
		}
		top := document.Content[0]
		if top.Tag == moreRows || top.Tag == moreTables {
			addedLines++
		}
		moveUp(top, addedLines)
		if isNull(top) {
			continue
		}
		if err := use(top); err != nil {
			return err
		}
	}
}

var errBadCut = errors.New("the text is invalid, or was cut in a wrong place")

func moveUp(n *yaml.Node, lines int) {
	n.Line -= lines
	for _, child := range n.Content {
		moveUp(child, lines)
	}
}

var yamlLine = regexp.MustCompile(`^yaml: (?:line (\d+): )?`)

func yamlError(src *source.File, err error) error {
	message, line := err.Error(), 0
	if found := yamlLine.FindStringSubmatch(message); found != nil {
		line, _ = strconv.Atoi(found[1]) // a fault in the first line has no number
		message = message[len(found[0]):]
	}
	if strings.Contains(src.Text, "{{") {
		message += "; " + noTemplates
	}
	return &Error{Path: src.Path, Line: max(line, 1), Err: errors.New("this is not valid YAML: " + message)}
}
