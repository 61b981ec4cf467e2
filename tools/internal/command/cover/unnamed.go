package cover

import (
	"cmp"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/plan"
)

// addUnnamed keeps the statements that are the application's.
func (m *matcher) addUnnamed(all []*sent) {
	// Where the sender is not known, it is taken to be like the known ones of the same form.
	byTests, byApplication := map[string]bool{}, map[string]bool{}
	for _, s := range all {
		if s.Callers != nil && m.isTestsOwn(s) {
			byTests[s.shape.Form] = true
		} else if s.Callers != nil {
			byApplication[s.shape.Form] = true
		}
	}
	for _, s := range all {
		literals, inTests := m.literalsOf(s)
		switch {
		case m.isTestsOwn(s), s.Callers == nil && byTests[s.shape.Form] && !byApplication[s.shape.Form]:
		case s.shape.HasNoTable() && literals == nil:
			// A driver or an ORM asks the server about itself.
		default:
			q := m.unnamedFor(s, literals)
			q.sparesTests = q.sparesTests || inTests != nil || literals == nil
			m.credit(q, s)
		}
	}
}

// isTestsOwn reports whether a test sent its own SQL, to seed or to check.
func (m *matcher) isTestsOwn(s *sent) bool {
	inApplication, inTests := m.literalsOf(s)
	if s.Callers == nil {
		return inTests != nil && inApplication == nil
	}
	if m.senderOf(s).file.isTest {
		return inTests != nil || inApplication == nil
	}
	// It may have handed the text to a function of the application's.
	return inApplication == nil && slices.ContainsFunc(inTests, func(l *literal) bool { return slices.ContainsFunc(m.callsOf(s), l.isArgumentOf) })
}

// unnamedFor returns the group of a statement. Two that the Go code spells with different values stay apart.
func (m *matcher) unnamedFor(s *sent, literals []*literal) *query {
	id, sql := s.shape.FormKey(), s.SQL
	s.key = id
	if literals != nil {
		// An edit cannot reach what a driver or a library has filled in, such as the values of a list.
		sql = literals[0].text
		id = m.index(s.Engine).shapes[sql].TextKey()
	}
	if id == s.shape.TextKey() {
		s.key = id
	}
	id = s.Engine + id
	q := m.unnamed[id]
	if q == nil {
		q = &query{Query: &plan.Query{SQL: sql}, id: id, engine: s.Engine, isSpelt: literals != nil, tests: map[testKey]*test{}, lines: map[goLine]bool{}}
		m.unnamed[id] = q
	}
	for _, l := range literals {
		q.lines[goLine{l.file, l.line}] = true
	}
	at, isCall := m.lineOf(s, literals)
	if at.file == nil {
		return q
	}
	q.lines[at] = true
	earlier := cmp.Or(cmp.Compare(at.file.name, q.file), cmp.Compare(at.line, q.line)) < 0
	if q.file == "" || isCall && (earlier || !q.isAtCall) {
		q.file, q.line, q.isAtCall = at.file.name, at.line, isCall
	}
	return q
}

// A goLine is a line of a Go file.
type goLine struct {
	file *goFile
	line int
}

// isArgumentOf reports whether a string stands in the call at a line.
func (l *literal) isArgumentOf(call goLine) bool {
	return call.file == l.file && l.firstOfCall <= call.line && call.line <= l.lastOfCall
}

func (m *matcher) callsOf(s *sent) (calls []goLine) {
	for _, call := range s.Callers {
		calls = append(calls, goLine{m.goFile(call.File), call.Line})
	}
	return calls
}

// senderOf returns the innermost of a statement's calls that somebody wrote, or else the innermost. It must have one.
func (m *matcher) senderOf(s *sent) goLine {
	calls := m.callsOf(s)
	return calls[max(slices.IndexFunc(calls, func(call goLine) bool { return !call.file.isGenerated }), 0)]
}

// lineOf returns the call that sent a statement, or else its text. The innermost call may be that of
// a wrapper which sends everything, so one that holds the text comes first, and then one in the text's file.
func (m *matcher) lineOf(s *sent, literals []*literal) (at goLine, isCall bool) {
	inSameFile := func(l *literal, call goLine) bool { return l.file == call.file }
	for _, suits := range []func(*literal, goLine) bool{(*literal).isArgumentOf, inSameFile} {
		for _, call := range m.callsOf(s) {
			if slices.ContainsFunc(literals, func(l *literal) bool { return suits(l, call) }) {
				return call, true
			}
		}
	}
	if s.Callers != nil && !m.senderOf(s).file.isTest {
		return m.senderOf(s), true
	}
	if literals != nil {
		return goLine{literals[0].file, literals[0].line}, false
	}
	return goLine{}, false
}
