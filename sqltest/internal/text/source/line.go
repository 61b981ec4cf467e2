package source

import "strings"

// Line returns the position of a line in a file whose text is not at hand.
func Line(path string, line int) Pos {
	line = max(line, 1)
	file, _ := Decode(path, []byte(strings.Repeat("\n", min(line, MaxFileSize)))) // line breaks always decode
	return file.At(line - 1)
}
