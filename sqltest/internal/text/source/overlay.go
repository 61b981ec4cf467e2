package source

import "path/filepath"

// An Overlay holds text that is not saved, by the clean, absolute name of its file.
type Overlay map[string][]byte

// Read is like [Read], but prefers the overlay's text to the disk's.
func (o Overlay) Read(dir, path string) (*File, error) {
	if len(o) > 0 {
		if data, ok := o[filepath.Clean(Locate(dir, path))]; ok {
			return Decode(path, data)
		}
	}
	return Read(dir, path)
}
