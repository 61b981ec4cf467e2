package migrations

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

// queries returns the statements of a part, in the groups that its tool would send at once.
func (s *script) queries(part model.Part) [][]Statement {
	var queries [][]Statement
	if part.Delimiter != "" {
		for _, block := range cutAtDelimiter(s.facts.Syntax, part) {
			queries = append(queries, s.queries(block)...)
		}
		return queries
	}
	cuts, end := part.Cuts, 0
	for _, found := range s.dialect.Split(part.SQL, part.Block) {
		statement := s.statement(part, found)
		startsQuery := len(queries) == 0 || s.layout.sends == eachStatement && !part.Block
		for ; len(cuts) > 0 && cuts[0] < found.End(); cuts = cuts[1:] {
			if cuts[0] > found.Offset {
				s.warn(statement.Pos, "would cut this statement at its first line that ends in a semicolon: put StatementBegin and StatementEnd around it")
				continue
			}
			startsQuery = true
			s.checkCutBetween(part, end, cuts[0])
		}
		if startsQuery {
			queries = append(queries, nil)
		}
		queries[len(queries)-1] = append(queries[len(queries)-1], statement)
		end = found.End()
	}
	for _, cut := range cuts {
		s.checkCutBetween(part, end, cut)
	}
	return queries
}

// checkCutBetween warns of a cut that falls into a comment. The statement before it ends at end.
func (s *script) checkCutBetween(part model.Part, end, cut int) {
	if c := sqltext.Read(s.facts.Syntax, part.SQL[end:cut]+"\nword"); !c.Is(c.Len()-1, "word") {
		pos, _ := asWritten(part, cut-1, cut)
		s.warn(pos, "would cut this comment in two, since the line ends in a semicolon")
	}
}

func (s *script) statement(part model.Part, found sqltext.Statement) Statement {
	statement := Statement{Label: s.label, SQL: found.SQL}
	statement.Pos, statement.Shown = asWritten(part, found.Offset, found.End())
	if s.layout.drops != nil {
		statement.SQL = s.layout.drops.ReplaceAllString(found.SQL, "")
	}
	if s.layout == flyway && part.Written != "" {
		statement.asks = s.facts
	}
	return statement
}

// asWritten returns where a piece of a part's SQL stands, and its text. Where variables were put in, those are the lines with the same numbers.
func asWritten(part model.Part, from, to int) (source.Pos, string) {
	if part.Written == "" {
		return part.Pos.File.At(part.Pos.Offset + from), part.SQL[from:to]
	}
	lineStart := func(number int) int {
		offset := 0
		for line := range strings.Lines(part.Written) {
			if number == 0 {
				break
			}
			offset, number = offset+len(line), number-1
		}
		return offset
	}
	from = lineStart(strings.Count(part.SQL[:from], "\n"))
	to = lineStart(strings.Count(part.SQL[:to], "\n") + 1)
	return part.Pos.File.At(part.Pos.Offset + from), part.Written[from:to]
}

// cutAtDelimiter returns the blocks between those of a part's delimiters that stand outside quotes, comments and parentheses.
func cutAtDelimiter(syntax engine.Dialect, part model.Part) []model.Part {
	var blocks []model.Part
	start, depth := 0, 0
	endBlock := func(end int) {
		blocks = append(blocks, model.Part{Pos: part.Pos.File.At(part.Pos.Offset + start), SQL: part.SQL[start:end], Block: true})
	}
	for at := 0; at < len(part.SQL); {
		rest := part.SQL[at:]
		if depth == 0 && strings.HasPrefix(rest, part.Delimiter) {
			endBlock(at)
			at += len(part.Delimiter)
			start = at
			continue
		}
		switch rest[0] {
		case '(':
			depth++
		case ')':
			depth--
		}
		at += opaqueLength(syntax, rest)
	}
	endBlock(len(part.SQL))
	return blocks
}

// opaqueLength returns the length of the comment or the quotation that text starts with, or else 1.
func opaqueLength(syntax engine.Dialect, text string) int {
	if text[0] <= ' ' {
		return 1
	}
	first := sqltext.First(syntax, text)
	if first.Text != "" && first.Offset == 0 {
		if first.Kind == sqltext.String || first.Kind == sqltext.Name {
			return len(first.Text)
		}
		return 1
	}
	end := "\n"
	if strings.HasPrefix(text, "/*") {
		end = "*/"
	}
	comment, _, _ := strings.Cut(text, end)
	return min(len(comment)+len(end), len(text))
}
