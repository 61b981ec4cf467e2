package wire

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/go-sqltest/sqltest/sqltest/engine"
)

// PreparedID returns the id of the prepared statement that a command is about, or 0.
func PreparedID(command []byte) uint32 {
	f := fields{rest: command[1:]}
	return uint32(f.fixed(4))
}

// PreparedCommand returns a command about a prepared statement.
func PreparedCommand(kind byte, id uint32, rest ...byte) []byte {
	return append(binary.LittleEndian.AppendUint32([]byte{kind}, id), rest...)
}

// A Binding is what a server remembers of a prepared statement's parameters from one command to the next.
// It is kept here instead, so that each execution is whole, and can go to another statement or connection.
type Binding struct {
	// Count is the number of parameters.
	Count int
	// types has two bytes for each. A client sends them only when they change.
	types []byte
	// parts are the values that were sent ahead, by the index of their parameter.
	parts map[int][][]byte
}

// AddLongData takes a [ComLongData].
func (b *Binding) AddLongData(command []byte) {
	f := fields{rest: command}
	f.take(1 + 4)
	index := int(f.fixed(2))
	if b.parts == nil {
		b.parts = map[int][][]byte{}
	}
	b.parts[index] = append(b.parts[index], slices.Clone(f.rest))
}

// Reset forgets the values that were sent ahead.
func (b *Binding) Reset() { b.parts = nil }

// An Execution is a run of a prepared statement.
type Execution struct {
	cursor     byte
	parameters []parameter
}

type parameter struct {
	kind, sign byte
	isNull     bool
	// value is as the command has it, and so with its length if that varies.
	value []byte
	parts [][]byte
}

// The kinds of parameter that are not plain text.
const (
	kindDecimal, kindNewDecimal                          = 0, 246
	kindTiny, kindShort, kindLong, kindLongLong          = 1, 2, 3, 8
	kindInt24, kindYear                                  = 9, 13
	kindFloat, kindDouble                                = 4, 5
	kindNull                                             = 6
	kindTimestamp, kindDate, kindTime, kindDateTime      = 7, 10, 11, 12
	kindTinyBlob, kindMediumBlob, kindLongBlob, kindBlob = 249, 250, 251, 252
)

var fixedSizes = map[byte]int{
	kindNull: 0, kindTiny: 1, kindShort: 2, kindYear: 2, kindLong: 4, kindInt24: 4, kindFloat: 4, kindLongLong: 8, kindDouble: 8,
}

// Execute takes a [ComExecute].
func (b *Binding) Execute(command []byte) (Execution, error) {
	defer b.Reset()
	f := fields{rest: slices.Clone(command)}
	f.take(1 + 4)
	e := Execution{cursor: byte(f.fixed(1))}
	f.take(4) // The number of runs, which is always 1.
	if b.Count == 0 {
		return e, f.err()
	}
	nulls := f.take((b.Count + 7) / 8)
	if f.fixed(1) != 0 {
		b.types = slices.Clone(f.take(2 * b.Count))
	}
	if f.err() != nil || b.types == nil {
		return e, ErrMalformed
	}
	e.parameters = make([]parameter, b.Count)
	for i := range e.parameters {
		p := parameter{kind: b.types[2*i], sign: b.types[2*i+1], isNull: nulls[i/8]&(1<<(i%8)) != 0, parts: b.parts[i]}
		start := f.rest
		switch size, isFixed := fixedSizes[p.kind]; {
		case p.isNull, p.parts != nil:
		case isFixed:
			f.take(size)
		default:
			f.counted()
		}
		p.value = start[:len(start)-len(f.rest)]
		e.parameters[i] = p
	}
	return e, f.err()
}

// OpensCursor reports whether the client may fetch the rows later.
func (e Execution) OpensCursor() bool { return e.cursor != 0 }

// Count is the number of parameters.
func (e Execution) Count() int { return len(e.parameters) }

// Keep returns an execution that has the parameters at the given indexes. One that is not there is left out.
func (e Execution) Keep(indexes []int) Execution {
	kept := Execution{cursor: e.cursor}
	for _, i := range indexes {
		if i >= 0 && i < len(e.parameters) {
			kept.parameters = append(kept.parameters, e.parameters[i])
		}
	}
	return kept
}

// Execute runs the prepared statement with the given id. See [Server.Forward].
func (s *Server) Execute(id uint32, e Execution, to Receiver) (Outcome, error) {
	nulls := make([]byte, (len(e.parameters)+7)/8)
	var types, values []byte
	for i, p := range e.parameters {
		if p.isNull {
			nulls[i/8] |= 1 << (i % 8)
		}
		types = append(types, p.kind, p.sign)
		values = append(values, p.value...)
		for _, part := range p.parts {
			if err := s.Tell(append(PreparedCommand(ComLongData, id, byte(i), byte(i>>8)), part...)); err != nil {
				return Outcome{}, err
			}
		}
	}
	command := PreparedCommand(ComExecute, id, e.cursor, 1, 0, 0, 0)
	if len(e.parameters) > 0 {
		const typesFollow = 1
		command = slices.Concat(command, nulls, []byte{typesFollow}, types, values)
	}
	return s.Forward(command, to)
}

// Values decodes the parameters.
func (e Execution) Values() []engine.Value {
	values := make([]engine.Value, len(e.parameters))
	for i, p := range e.parameters {
		values[i] = p.decode()
	}
	return values
}

func (p parameter) decode() engine.Value {
	if p.isNull || p.kind == kindNull {
		return engine.Value{}
	}
	if _, isFixed := fixedSizes[p.kind]; isFixed && p.parts == nil {
		return p.decodeNumber()
	}
	f := fields{rest: p.value}
	data := f.counted()
	if p.parts != nil {
		data = slices.Concat(p.parts...)
	}
	switch p.kind {
	case kindDecimal, kindNewDecimal:
		return engine.Value{Kind: engine.Decimal, Text: string(data)}
	case kindTinyBlob, kindMediumBlob, kindLongBlob, kindBlob:
		return engine.Value{Kind: engine.Blob, Text: string(data)}
	case kindTimestamp, kindDate, kindDateTime:
		f = fields{rest: data}
		return engine.Value{Kind: engine.Text, Text: fmt.Sprintf("%04d-%02d-%02d %s", f.fixed(2), f.fixed(1), f.fixed(1), clockText(0, &f))}
	case kindTime:
		f = fields{rest: data}
		sign := ""
		if f.fixed(1) != 0 {
			sign = "-"
		}
		return engine.Value{Kind: engine.Text, Text: sign + clockText(f.fixed(4), &f)}
	}
	return engine.Value{Kind: engine.Text, Text: string(data)}
}

// clockText reads hours, minutes, seconds and microseconds. A client leaves out those at the end that are zero.
func clockText(days uint64, f *fields) string {
	text := fmt.Sprintf("%02d:%02d:%02d", 24*days+f.fixed(1), f.fixed(1), f.fixed(1))
	if fraction := f.fixed(4); fraction != 0 {
		text += fmt.Sprintf(".%06d", fraction)
	}
	return text
}

func (p parameter) decodeNumber() engine.Value {
	f := fields{rest: p.value}
	bits := f.fixed(len(p.value))
	const unsigned = 0x80
	n := int64(bits)
	switch {
	case p.kind == kindFloat:
		return realValue(float64(math.Float32frombits(uint32(bits))))
	case p.kind == kindDouble:
		return realValue(math.Float64frombits(bits))
	case p.sign&unsigned == 0:
		unused := 64 - 8*len(p.value)
		n = n << unused >> unused
	case n < 0:
		return engine.Value{Kind: engine.Decimal, Type: engine.Unsigned, Text: strconv.FormatUint(bits, 10)}
	}
	return engine.Value{Kind: engine.Int, Int: n, Text: strconv.FormatInt(n, 10)}
}

func realValue(x float64) engine.Value {
	return engine.Value{Kind: engine.Real, Real: x, Text: strconv.FormatFloat(x, 'g', -1, 64)}
}
