package postgres

import (
	"cmp"
	"encoding/hex"
	"strconv"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/govalue"
)

func decodeRow(types []uint32, cells [][]byte) []engine.Value {
	values := make([]engine.Value, len(cells))
	for i, cell := range cells {
		if cell != nil {
			values[i] = decode(types[i], string(cell))
		}
	}
	return values
}

func decode(oid uint32, text string) engine.Value {
	return cmp.Or(builtinTypes()[oid], &plainText).FromText(text)
}

var plainText = govalue.ColumnOf(engine.PostgreSQL, "text")

// builtinTypes are those that the server need not be asked for, by OID.
var builtinTypes = sync.OnceValue(func() map[uint32]*govalue.Column {
	columns, known := map[uint32]*govalue.Column{}, pgtype.NewMap()
	for oid := range uint32(govalue.FirstUserOID) {
		name := govalue.NamesThatPgxLacks[oid]
		if t, ok := known.TypeForOID(oid); ok {
			name = t.Name
		}
		if name != "" {
			columns[oid] = new(govalue.ColumnOf(engine.PostgreSQL, name))
		}
	}
	return columns
})

// dependsOnType reports whether the argument is written as an array for some parameters and as JSON for others.
func dependsOnType(arg engine.Arg) bool { return arg.Value.Kind == engine.List }

// encode writes arguments as text, which the server reads as each parameter's type.
func encode(args []engine.Arg, types []uint32) [][]byte {
	encoded := make([][]byte, len(args))
	for i, arg := range args {
		v := arg.Value
		switch {
		case v.Kind == engine.Null:
		case v.Kind == engine.List && i < len(types) && takesArray(types[i]):
			encoded[i] = []byte(arrayText(v, types[i] == pgtype.JSONArrayOID || types[i] == pgtype.JSONBArrayOID))
		default:
			encoded[i] = []byte(scalarText(v))
		}
	}
	return encoded
}

func takesArray(oid uint32) bool {
	return oid != pgtype.JSONOID && oid != pgtype.JSONBOID && oid != pgtype.TextOID && oid != pgtype.VarcharOID
}

func scalarText(v engine.Value) string {
	switch v.Kind {
	case engine.Bool:
		return strconv.FormatBool(v.Int != 0)
	case engine.Int:
		return strconv.FormatInt(v.Int, 10)
	case engine.Real:
		return strconv.FormatFloat(v.Real, 'f', -1, 64)
	case engine.Blob:
		// One that this engine returned is in the server's form already.
		if digits, ok := strings.CutPrefix(v.Text, `\x`); ok && strings.Trim(digits, "0123456789abcdef") == "" {
			return v.Text
		}
		return `\x` + hex.EncodeToString([]byte(v.Text))
	default:
		return v.Text
	}
}

var arrayEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

func arrayText(list engine.Value, holdsJSON bool) string {
	items := make([]string, len(list.List))
	for i, item := range list.List {
		switch {
		case item.Kind == engine.Null:
			items[i] = "NULL"
		case item.Kind == engine.List && !holdsJSON:
			items[i] = arrayText(item, holdsJSON)
		default:
			items[i] = `"` + arrayEscapes.Replace(scalarText(item)) + `"`
		}
	}
	return "{" + strings.Join(items, ",") + "}"
}
