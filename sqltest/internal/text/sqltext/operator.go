package sqltext

import (
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// The precedences of the operators that sqlc names a parameter by.
const (
	noOperator = iota
	comparing
	joining // || and the other operators of a database's own
	adding
	multiplying
)

var (
	comparingWords = []string{"like", "ilike", "glob", "regexp", "rlike", "match", "similar", "between", "escape"}
	// keywords end an operand.
	keywords = append([]string{
		"select", "from", "where", "and", "or", "not", "on", "set", "by", "having", "limit", "offset", "values", "returning", "update",
		"when", "then", "else", "as", "is", "in", "to", "distinct", "group", "order", "union", "intersect", "except", "for", "using", "exists",
		"join", "left", "right", "inner", "cross", "full", "asc", "desc", "fetch", "do", "window", "case", "end",
	}, comparingWords...)
)

const operatorSymbols = "=<>!+-*/%|&^~#@"

// isOperatorSymbol leaves out the @ of a parameter.
func (r *reader) isOperatorSymbol(i int) bool {
	if t := r.At(i); t.Kind != Symbol || t.Text == "" {
		return false
	}
	if r.Is(i, "@") && r.At(i+1).IsName() && r.Touches(i+1) {
		return false
	}
	return strings.Contains(operatorSymbols, r.Tokens[i].Text) || r.Is(i, "?") && r.Dialect == engine.PostgreSQL
}

// operatorAt returns the operator that token i is a part of, and the tokens that it takes.
func (r *reader) operatorAt(i int) (precedence, lo, hi int) {
	if !r.isOperatorSymbol(i) {
		return r.wordOperatorAt(i)
	}
	touch := func(i int) bool {
		return r.isOperatorSymbol(i) && r.isOperatorSymbol(i+1) && r.Touches(i+1)
	}
	lo, hi = i, i+1
	for touch(lo - 1) {
		lo--
	}
	for touch(hi - 1) {
		hi++
	}
	var text strings.Builder
	for _, t := range r.Tokens[lo:hi] {
		text.WriteString(t.Text)
	}
	switch text.String() {
	case "=", "==", "<", ">", "<=", ">=", "<>", "!=", "<=>":
		return comparing, lo, hi
	case "+", "-":
		return adding, lo, hi
	case "*", "/", "%":
		return multiplying, lo, hi
	}
	return joining, lo, hi
}

func (r *reader) wordOperatorAt(i int) (precedence, lo, hi int) {
	lo, hi = i, i+1
	switch {
	case r.Is(i, comparingWords...), r.Is(i, "not") && r.Is(i+1, comparingWords...):
	case r.Is(i, "to") && r.Is(i-1, "similar"):
		lo--
	case r.Is(i, "from") && r.Is(i-1, "distinct") && r.Is(i-2, "is", "not"):
		lo -= 2
	case r.Is(i, "is") && !r.Is(i+1, "null", "true", "false", "not"):
	case r.Is(i, "not") && r.Is(i-1, "is"):
	case r.Is(i, "and") && r.Is(r.operandStart(i, joining)-1, "between"):
		lo = r.operandStart(i, joining) - 1
	default:
		return noOperator, i, i
	}
	for r.Is(lo-1, "not", "is") {
		lo--
	}
	for r.Is(hi, comparingWords...) || r.Is(hi, "to", "distinct") || r.Is(hi, "from") && r.Is(hi-1, "distinct") {
		hi++
	}
	return comparing, lo, hi
}

// endsOperand reports whether token i is beyond an operand whose operators bind at least as tightly as precedence.
func (r *reader) endsOperand(i, precedence int) bool {
	if r.isOperatorSymbol(i) {
		own, _, _ := r.operatorAt(i)
		return own < max(precedence, joining)
	}
	isCall := r.Is(i, "left", "right") && r.Is(i+1, "(")
	return r.Is(i, ",", ";") || r.Is(i, keywords...) && !r.Is(i-1, ".") && !isCall && r.partner[i] == i
}

// operandStart returns where the operand starts that ends before token end.
func (r *reader) operandStart(end, precedence int) int {
	if r.Is(end-1, "not") {
		end--
	}
	i := end - 1
	for i > r.inside[end] && !r.endsOperand(i, precedence) {
		i = r.partner[i] - 1
	}
	return i + 1
}

// operandEnd returns where the operand ends that starts at token start.
func (r *reader) operandEnd(start, precedence int) int {
	i := start
	for i < r.Len() && r.partner[i] >= i && !r.endsOperand(i, precedence) {
		i = r.partner[i] + 1
	}
	return i
}

// operation returns the context of an operand that has an operator beside it.
func (r *reader) operation(lo, hi int) (Context, bool) {
	left, leftStart, _ := r.operatorAt(lo - 1)
	right, _, rightEnd := r.operatorAt(hi)
	if r.Is(hi, "and") {
		right = noOperator
	}
	switch {
	case left == noOperator && r.Is(hi, "in") && r.Is(hi+1, "(") && !r.Is(hi+2, "select"):
		return r.compared(lo, r.partner[hi+1]), true
	case left == noOperator && right == noOperator:
		return Context{}, false
	case right > left:
		return r.compared(lo, r.operandEnd(rightEnd, right+1)), true
	}
	c := r.compared(r.operandStart(leftStart, left), hi)
	if isBetween := r.Is(leftStart, "between") || r.Is(leftStart+1, "between"); isBetween && c.Name != "" && r.Dialect != engine.PostgreSQL {
		if r.Is(lo-1, "and") {
			c.Name = "to_" + c.Name
		} else {
			c.Name = "from_" + c.Name
		}
	}
	return c, true
}
