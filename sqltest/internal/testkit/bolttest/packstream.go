package bolttest

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
)

// A Struct is a structure of PackStream, Bolt's encoding: a message, a node, a date.
// The other values are nil, bool, int64, float64, string, []byte, []any and map[string]any.
type Struct struct {
	Tag    byte
	Fields []any
}

// Tagged returns a structure.
func Tagged(tag byte, fields ...any) Struct { return Struct{tag, fields} }

// pack always picks the widest form, which every reader must take.
func pack(b []byte, value any) []byte {
	sized := func(marker byte, n int) []byte { return binary.BigEndian.AppendUint32(append(b, marker), uint32(n)) }
	switch v := value.(type) {
	case nil:
		return append(b, 0xC0)
	case bool:
		return append(b, map[bool]byte{false: 0xC2, true: 0xC3}[v])
	case int:
		return pack(b, int64(v))
	case int64:
		return binary.BigEndian.AppendUint64(append(b, 0xCB), uint64(v))
	case float64:
		return binary.BigEndian.AppendUint64(append(b, 0xC1), math.Float64bits(v))
	case string:
		return append(sized(0xD2, len(v)), v...)
	case []byte:
		return append(sized(0xCE, len(v)), v...)
	case []any:
		b = sized(0xD6, len(v))
		for _, item := range v {
			b = pack(b, item)
		}
	case map[string]any:
		b = sized(0xDA, len(v))
		for key, item := range v {
			b = pack(pack(b, key), item)
		}
	case Struct:
		b = append(b, 0xB0|byte(len(v.Fields)), v.Tag)
		for _, field := range v.Fields {
			b = pack(b, field)
		}
	default:
		panic(fmt.Sprintf("cannot pack a %T", value))
	}
	return b
}

func number(b *bytes.Buffer, size int) (n uint64) {
	for _, digit := range b.Next(size) {
		n = n<<8 | uint64(digit)
	}
	return n
}

func unpack(b *bytes.Buffer) any {
	marker := byte(number(b, 1))
	kind, size := marker&0xF0, int(marker&0x0F)
	switch {
	case marker < 0x80 || marker >= 0xF0:
		return int64(int8(marker))
	case marker == 0xC0:
		return nil
	case marker == 0xC1:
		return math.Float64frombits(number(b, 8))
	case marker == 0xC2 || marker == 0xC3:
		return marker == 0xC3
	case marker >= 0xC8 && marker <= 0xCB:
		unused := 64 - 8<<(marker&3)
		return int64(number(b, 1<<(marker&3))<<unused) >> unused
	case marker >= 0xCC && marker <= 0xCE:
		return bytes.Clone(b.Next(int(number(b, 1<<(marker&3)))))
	case kind == 0xD0: // a string, list or map whose size follows
		kind, size = 0x80+(marker&0x0C)<<2, int(number(b, 1<<(marker&3)))
	}
	switch kind {
	case 0x80:
		return string(b.Next(size))
	case 0xA0:
		entries := map[string]any{}
		for range size {
			key := unpack(b).(string)
			entries[key] = unpack(b)
		}
		return entries
	case 0xB0:
		tag := byte(number(b, 1))
		return Struct{tag, unpackItems(b, size)}
	}
	return unpackItems(b, size)
}

func unpackItems(b *bytes.Buffer, count int) []any {
	items := make([]any, count)
	for i := range items {
		items[i] = unpack(b)
	}
	return items
}

func readMessage(r *bufio.Reader) (Struct, error) {
	var message bytes.Buffer
	for {
		var size uint16
		if err := binary.Read(r, binary.BigEndian, &size); err != nil {
			return Struct{}, err
		}
		if size == 0 && message.Len() > 0 {
			return unpack(&message).(Struct), nil
		}
		if _, err := io.CopyN(&message, r, int64(size)); err != nil {
			return Struct{}, err
		}
	}
}

func appendMessage(b []byte, message Struct) []byte {
	for data := pack(nil, message); len(data) > 0; {
		n := min(len(data), math.MaxUint16)
		b, data = append(binary.BigEndian.AppendUint16(b, uint16(n)), data[:n]...), data[n:]
	}
	return append(b, 0, 0)
}
