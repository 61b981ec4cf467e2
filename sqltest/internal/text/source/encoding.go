package source

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// An encoding is how a file was saved. The UTF-16 decoder is our own because
// the usual ones replace a broken character without saying so.
type encoding struct {
	bom   string
	utf16 byteOrder // nil for UTF-8
}

type byteOrder interface {
	binary.ByteOrder
	binary.AppendByteOrder
}

const saveAsUTF8 = "; save the file as UTF-8"

// decode returns the text. If there is a fault, the text stops in front of it.
func decode(data []byte) (text string, enc encoding, fault string) {
	switch {
	case bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")):
		return "", enc, "the encoding is UTF-32" + saveAsUTF8
	case bytes.HasPrefix(data, []byte("\xff\xfe")):
		enc = encoding{"\xff\xfe", binary.LittleEndian}
	case bytes.HasPrefix(data, []byte("\xfe\xff")):
		enc = encoding{"\xfe\xff", binary.BigEndian}
	case bytes.HasPrefix(data, []byte("\xef\xbb\xbf")):
		enc.bom = "\xef\xbb\xbf"
	case bytes.IndexByte(data[:min(len(data), 4)], 0) >= 0:
		return "", enc, "the file starts with NUL bytes: it is binary, or UTF-16 without a byte-order mark" + saveAsUTF8
	}
	data = data[len(enc.bom):]
	if enc.utf16 != nil {
		text, fault = decodeUTF16(data, enc.utf16)
		return text, enc, fault
	}
	if utf8.Valid(data) {
		return string(data), enc, ""
	}
	for at := 0; ; {
		r, size := utf8.DecodeRune(data[at:])
		if r == utf8.RuneError && size == 1 {
			return string(data[:at]), enc, fmt.Sprintf(
				"byte 0x%02X is not UTF-8: the encoding may be a legacy one such as Windows-1252, which cannot be told from the file%s",
				data[at], saveAsUTF8)
		}
		at += size
	}
}

func decodeUTF16(data []byte, order binary.ByteOrder) (text, fault string) {
	const broken = "the file is marked as UTF-16, but this character is broken" + saveAsUTF8
	var out strings.Builder
	for len(data) >= 2 {
		r := rune(order.Uint16(data))
		data = data[2:]
		if utf16.IsSurrogate(r) {
			if len(data) < 2 {
				return out.String(), broken
			}
			r = utf16.DecodeRune(r, rune(order.Uint16(data)))
			if r == utf8.RuneError {
				return out.String(), broken
			}
			data = data[2:]
		}
		out.WriteRune(r)
	}
	if len(data) > 0 {
		return out.String(), broken
	}
	return out.String(), ""
}

func (e encoding) encode(text string) []byte {
	out := []byte(e.bom)
	if e.utf16 == nil {
		return append(out, text...)
	}
	for _, unit := range utf16.Encode([]rune(text)) {
		out = e.utf16.AppendUint16(out, unit)
	}
	return out
}
