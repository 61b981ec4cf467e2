package catalog

import (
	"regexp"
	"strconv"
	"strings"
)

// A Type is a column's type. All but Declared and Domains describe what lies under any domains.
type Type struct {
	// Declared is the type as the database prints it: "character varying(40)", "email", "int(10) unsigned".
	Declared string
	// Name has no sizes, and a built-in one is in lower case: "character varying", "int", "text[]".
	Name string
	// Size is the length or the precision, or 0 if none is declared. Scale is the digits after the point. Turso tells neither.
	Size, Scale int
	Unsigned    bool
	// Labels are the members of an enum, or of a SET of MySQL's, in their order.
	Labels []string
	// Element is set for an array.
	Element *Type
	// User is set unless the type is built in.
	User *UserType
	// Domains start with the one that is declared.
	Domains []*UserType
}

// A TypeKind is the kind of a [UserType].
type TypeKind int

// The kinds of type.
const (
	// Base is a type that is written in C, as an extension's.
	Base TypeKind = iota
	Enum
	Domain
	Composite
	Range
)

// A UserType is a type that a migration or an extension has made on PostgreSQL.
type UserType struct {
	Object
	Kind   TypeKind
	Labels []string
	// Fields are those of a composite type, as "name type".
	Fields []string
	// Under is the declared type that a domain narrows, or that a range is of.
	Under string
	// NotNull, Default and Checks are a domain's. Its checks call the value VALUE.
	NotNull bool
	Default string
	Checks  []*Check
}

var sizes = regexp.MustCompile(`\s*\(\s*(\d+)\s*(?:,\s*(-?\d+)\s*)?\)`)

// builtinType takes apart the text of a type, such as "timestamp(3) with time zone".
func builtinType(declared string) Type {
	t := Type{Declared: declared, Name: strings.ToLower(declared)}
	if found := sizes.FindStringSubmatch(t.Name); found != nil {
		t.Name = strings.Replace(t.Name, found[0], "", 1)
		t.Size, _ = strconv.Atoi(found[1])
		t.Scale, _ = strconv.Atoi(found[2]) // 0 if there is none
	}
	return t
}
