package clock

import (
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

var (
	clockKeywords  = strings.Fields("current_timestamp current_date current_time localtimestamp localtime")
	clockFunctions = strings.Fields("now transaction_timestamp statement_timestamp clock_timestamp timeofday")
	// compiledFunctions read the time in C.
	compiledFunctions = strings.Fields("uuidv7 uuid_generate_v7 moddatetime")
	// After these, a name with brackets is that of a table or a routine, and no call.
	beforeDeclaredName = strings.Fields(`table into references exists with recursive copy view function procedure routine
		aggregate analyze vacuum only prepare execute call )`)
	// A string that starts with one of these may be run by a function, as by crosstab.
	statementVerbs = strings.Fields("select with insert update delete create alter")
	timeTypes      = strings.Fields("date time timetz timestamp timestamptz")

	relativeTime = regexp.MustCompile(`(?i)^\s*(now(\(\))?|(\d[\d:.]+\s+)?(today|tomorrow|yesterday)(\s+(\d[\d.]*:.*|utc|allballs))?)\s*$`)
)

func isRelativeTime(text string) bool { return len(text) < 64 && relativeTime.MatchString(text) }

// holdsRelativeTime also looks into what may be a range or an array, such as [now,).
func holdsRelativeTime(text string) bool {
	if len(text) > 128 || strings.IndexAny(text, "[({") != 0 || strings.Contains(text, `":`) {
		return isRelativeTime(text)
	}
	return slices.ContainsFunc(strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(`[](){},"`, r) }), isRelativeTime)
}

func translatePostgres(sql string) Translation { return translateCode(sql, false) }

// A postgresTranslator goes through some SQL, or through the body of a routine.
type postgresTranslator struct {
	sqltext.Cursor
	splicer
	inBody bool
	// start is the first token of the statement that it is in, and executes says that it is in the operand of EXECUTE.
	start    int
	executes bool
}

func translateCode(sql string, inBody bool) Translation {
	p := postgresTranslator{Cursor: sqltext.Read(engine.PostgreSQL, sql), splicer: splicer{sql: sql}, inBody: inBody}
	for i, t := range p.Tokens {
		switch {
		case t.Is(";"):
			p.start, p.executes = i+1, false
		case t.IsAny("execute", "using", "into", "loop"):
			p.executes = inBody && t.Is("execute") && !p.Is(i+1, "function", "procedure", "on")
		case t.Kind == sqltext.String:
			p.quoted(i)
		case t.IsName():
			p.name(i)
		}
	}
	return p.translation()
}

// name translates the keyword or the call at i, if it asks the time.
func (p *postgresTranslator) name(i int) {
	t, first := p.At(i), i
	if t.IsAny(clockKeywords...) && !p.isQualified(i) && !p.Is(i-1, "as") && !p.isVariable(i) {
		call := Schema + `."` + p.Name(i) + `"`
		if !p.Is(i+1, "(") {
			call += "()"
		}
		p.replace(t.Offset, t.End(), call)
		return
	}
	if !p.Is(i+1, "(") {
		return
	}
	name := p.Name(i)
	if slices.Contains(compiledFunctions, name) {
		p.miss("%s()", name)
		return
	}
	if name != "age" && !slices.Contains(clockFunctions, name) {
		return
	}
	if p.isQualified(i) {
		first = i - 2
	}
	switch {
	case name == "age" && p.Is(first-1, "function"):
		p.miss("a function of your own that is named age: a call with one argument must name its schema, or it gets PostgreSQL's")
	case first < i && p.Name(first) != "pg_catalog", !sqltext.AsksTime(engine.PostgreSQL, p.SQL, t), p.declares(first, i):
	default:
		p.replace(p.At(first).Offset, t.End(), Schema+"."+name)
	}
}

// isQualified reports whether the name at i follows another and a dot. The bounds of a loop have two dots between them.
func (p *postgresTranslator) isQualified(i int) bool { return p.Is(i-1, ".") && !p.Is(i-2, ".") }

// isVariable reports whether a routine declares the name at i, or selects into it. PL/pgSQL lets that be current_time.
func (p *postgresTranslator) isVariable(i int) bool {
	return p.inBody && p.Is(i-1, "declare", ";", "into", "strict")
}

// declares reports whether the name from first through last, although brackets follow it, is not called.
func (p *postgresTranslator) declares(first, last int) bool {
	if p.Is(last+2, ")") {
		return p.Is(first-1, "function", "procedure", "routine", "exists")
	}
	isIndexed := p.Is(first-1, "on") && p.Is(p.Skip(p.start+1, "unique"), "index")
	isSubquery := p.Phrase(p.Closing(last+1)+1, "as (", "as materialized", "as not") != ""
	isAlias := p.Is(first-1, "as")
	// DISTINCT ON (...) is the one bracket that a call can follow.
	followsBracket := p.Is(first-1, ")") && p.Phrase(p.opening(first-1)-2, "distinct on") != ""
	return isIndexed || isSubquery || isAlias || p.Is(first-1, beforeDeclaredName...) && !followsBracket && !p.executes
}

// opening returns the index of the bracket that the one at i closes, or -1.
func (p *postgresTranslator) opening(i int) int {
	for depth := 0; i >= 0; i-- {
		if p.Is(i, ")") {
			depth++
		} else if p.Is(i, "(") {
			depth--
		}
		if depth == 0 {
			break
		}
	}
	return i
}

// quoted translates the string at i, if it is code or a time.
func (p *postgresTranslator) quoted(i int) {
	t := p.At(i)
	content := sqltext.Unquote(engine.PostgreSQL, t)
	switch isBody := p.isBody(i); {
	case isRelativeTime(content):
		p.relativeTime(i)
	case isBody && !slices.Contains([]string{"sql", "plpgsql"}, p.language()):
		if sqltext.NamesClock(engine.PostgreSQL, content) {
			p.miss("a routine in the language %s", p.language())
		}
	case isBody, p.executes:
		code := translateCode(content, true)
		p.missed = append(p.missed, code.Missed...)
		if code.SQL != content {
			p.replace(t.Offset, t.End(), requote(t, code.SQL))
		}
	case p.inBody && asksTime(content):
		p.miss("the string %s in a routine, if it is run as SQL; write it right after EXECUTE", shorten(t.Text))
	case sqltext.First(engine.PostgreSQL, content).IsAny(statementVerbs...) && asksTime(content):
		p.miss("the string %s, if it is run as SQL; move that SQL into a view or a routine", shorten(t.Text))
	case holdsRelativeTime(content) && !p.Is(p.castAt(i+1), "text", "varchar", "json", "jsonb"):
		p.miss("%s, if it is taken as times; build it with now() or current_date, as in tstzrange(now(), NULL)", t.Text)
	}
}

func asksTime(code string) bool { return translateCode(code, true).SQL != code }

func shorten(text string) string {
	return source.Shorten(strings.Join(strings.Fields(text), " "), 60)
}

// isBody reports whether the string at i is the code of a routine or of DO.
func (p *postgresTranslator) isBody(i int) bool {
	if p.Is(i-1, "as") {
		return p.Find(p.start, "function", "procedure") < i
	}
	return p.Is(i-1, "do") || p.Phrase(i-3, "do language") != ""
}

// language returns that of the statement's body.
func (p *postgresTranslator) language() string {
	language := "plpgsql"
	for i := p.FindOutside(p.start, "language", ";"); p.Is(i, "language"); i = p.FindOutside(i+1, "language", ";") {
		// It may also be the name of the function, or of its result.
		if name := strings.ToLower(p.Name(i + 1)); name != "" && !p.Is(i-1, "returns", "setof") {
			language = name
		}
	}
	return language
}

// requote puts code in the place of the string t.
func requote(t sqltext.Token, code string) string {
	if t.Text[0] == '$' {
		tag := t.Text[:strings.IndexByte(t.Text[1:], '$')+2]
		return tag + code + tag
	}
	if t.Text[0] != '\'' {
		return "E'" + strings.NewReplacer(`\`, `\\`, "'", "''").Replace(code) + "'"
	}
	return "'" + strings.ReplaceAll(code, "'", "''") + "'"
}

// relativeTime translates a string such as 'now' or 'today', where the SQL itself says that it is a time.
func (p *postgresTranslator) relativeTime(i int) {
	t := p.At(i)
	// The operator keeps a cast from naming its column after our function.
	spelt := "(" + Schema + ".spelt(" + t.Text + ") || '')"
	typeBefore := p.typeBefore(i)
	isCast := p.Is(p.castAt(i+1), timeTypes...)
	switch afterText := p.castAt(i+1) + 1; {
	case p.Phrase(i-4, Schema+" . spelt (") != "":
	case p.Is(afterText-1, "text", "varchar", "character"):
		// Older dumps spell CURRENT_DATE as ('now'::text)::date.
		if p.Is(p.castAt(p.Skip(afterText, ")")), timeTypes...) {
			p.replace(t.Offset, t.End(), spelt)
		}
	case typeBefore == i && !isCast:
		p.miss("%s, if it is taken as a time; cast it to its type, as in %[1]s::timestamptz or %[1]s::text", t.Text)
	case p.Is(p.start, "create", "alter"):
		p.miss("%s in a definition, where the server reads it only once; write now() or current_date", t.Text)
	case isCast:
		p.replace(t.Offset, t.End(), spelt)
	default:
		p.replace(p.At(typeBefore).Offset, t.End(), "CAST("+spelt+" AS "+p.Text(typeBefore, i-1)+")")
	}
}

// castAt returns the index of the type's name, if a cast starts at i, or else -2.
func (p *postgresTranslator) castAt(i int) int {
	switch {
	case p.Phrase(i, ": :") != "":
		return p.Skip(i+2, "pg_catalog", ".")
	case p.Is(i, "as") && p.Phrase(i-3, "cast (") != "":
		return p.Skip(i+1, "pg_catalog", ".")
	}
	return -2
}

// typeBefore returns where the type of a literal such as "timestamp(0) with time zone 'now'" starts, or else i.
func (p *postgresTranslator) typeBefore(i int) int {
	at := i - 1
	if p.Phrase(at-2, "with time zone", "without time zone") != "" {
		at -= 3
	}
	if p.Is(at, ")") {
		at -= 3
	}
	if !p.Is(at, timeTypes...) || p.Is(at-1, ".") {
		return i
	}
	return at
}
