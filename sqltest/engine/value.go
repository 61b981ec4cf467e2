package engine

// Kind is the type of a [Value].
type Kind uint8

// The kinds of value. Dates, times and other types without a kind are Text.
const (
	Null Kind = iota
	Bool
	Int
	Real
	Decimal
	Text
	Blob
	List
	Map
)

// A Value is one cell of a row, or a parameter. The zero Value is NULL.
type Value struct {
	Kind Kind
	// Text is the value as the database prints it, for every kind but Null.
	// It is also the whole value of a Decimal, a Text and a Blob. In a List or
	// Map that is given as a parameter, it is JSON.
	Text string
	// Int holds an Int, or a Bool as 1 or 0.
	Int int64
	// Real holds a Real.
	Real float64
	// List holds the items of a List.
	List []Value
	// Map holds the entries of a Map, or the properties of a node or relationship.
	Map map[string]Value
}
