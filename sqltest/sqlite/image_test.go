package sqlite

import (
	"bytes"
	"io"
	"path/filepath"
	"testing"

	"github.com/ncruces/go-sqlite3"
	"github.com/ncruces/go-sqlite3/vfs"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func contentOf(t *testing.T, f *imageFile) []byte {
	t.Helper()
	size, err := f.Size()
	require.NoError(t, err)
	data := make([]byte, size)
	_, err = f.ReadAt(data, 0)
	require.NoError(t, err)
	return data
}

func imageWith(t *testing.T, data []byte) *image {
	t.Helper()
	f := newImageFile(emptyImage)
	_, err := f.WriteAt(data, 0)
	require.NoError(t, err)
	return f.freeze()
}

// A change writes length bytes at offset, or with no length truncates there.
type change struct{ offset, length int }

func TestAnImageFileActsAsAFile(t *testing.T) {
	start := bytes.Repeat([]byte("base"), 3*blockSize/4)
	for name, changes := range map[string][]change{
		"no change":                  nil,
		"inside a block":             {{10, 5}},
		"across blocks":              {{blockSize - 2, blockSize + 4}},
		"twice in one place":         {{0, 8}, {4, 8}},
		"past the end":               {{5*blockSize + 1, 3}},
		"truncated":                  {{blockSize, 0}},
		"emptied":                    {{0, 0}},
		"grown over the base":        {{blockSize, 0}, {3 * blockSize, 1}},
		"grown over a changed block": {{2 * blockSize, 9}, {blockSize, 0}, {3 * blockSize, 1}},
		// SQLite's pages may be smaller than a block.
		"grown after a cut inside a block": {{512, 0}, {2048, 512}},
	} {
		t.Run(name, func(t *testing.T) {
			base := imageWith(t, start)
			f, want := newImageFile(base), bytes.Clone(start)
			for i, c := range changes {
				if c.length == 0 {
					require.NoError(t, f.Truncate(int64(c.offset)))
					want = want[:c.offset]
					continue
				}
				data := bytes.Repeat([]byte{byte('1' + i)}, c.length)
				n, err := f.WriteAt(data, int64(c.offset))
				require.NoError(t, err)
				require.Equal(t, c.length, n)
				want = append(want, make([]byte, max(c.offset+c.length-len(want), 0))...)
				copy(want[c.offset:], data)
			}
			assert.True(t, bytes.Equal(want, contentOf(t, f)))
			assert.True(t, bytes.Equal(start, contentOf(t, newImageFile(base))), "the base has changed")

			frozen := f.freeze()
			_, err := f.WriteAt([]byte("later"), 0)
			require.NoError(t, err)
			path := filepath.Join(t.TempDir(), "image")
			require.NoError(t, frozen.writeFile(path))
			read, err := readImage(path)
			require.NoError(t, err)
			assert.True(t, bytes.Equal(want, contentOf(t, newImageFile(read))), "the frozen image, by way of a file")
		})
	}
}

func TestAShortReadSaysSo(t *testing.T) {
	f := newImageFile(imageWith(t, []byte("abc")))
	for offset, want := range map[int64]string{0: "abc", 2: "c", 3: "", 2 * blockSize: ""} {
		data := make([]byte, 4)
		n, err := f.ReadAt(data, offset)
		require.ErrorIs(t, err, io.EOF)
		assert.Equal(t, want, string(data[:n]))
	}
}

func TestAnImageFileHasALimit(t *testing.T) {
	f := newImageFile(emptyImage)
	_, err := f.WriteAt([]byte{1}, maxMemory)
	require.ErrorIs(t, err, sqlite3.FULL)
	assert.True(t, f.full)
	assert.Empty(t, contentOf(t, f))
}

func TestTheVFSOpensOnlyWhatIsOffered(t *testing.T) {
	v, offered := &imageVFS{}, newImageFile(imageWith(t, []byte("abc")))
	require.NoError(t, v.with(offered, func(uri string) error {
		assert.Equal(t, "file:1?vfs=sqltest-image", uri)
		f, _, err := v.Open("1", vfs.OPEN_MAIN_DB)
		assert.Same(t, offered, f)
		return err
	}))
	_, _, err := v.Open("1", vfs.OPEN_MAIN_DB)
	require.ErrorContains(t, err, "only :memory:")

	for name, flags := range map[string]vfs.OpenFlag{"": vfs.OPEN_TEMP_DB, "1-journal": vfs.OPEN_MAIN_JOURNAL} {
		scratch, _, err := v.Open(name, flags)
		require.NoError(t, err)
		assert.Empty(t, contentOf(t, scratch.(*imageFile)))
	}
}
