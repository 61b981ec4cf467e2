package sqlite

import (
	"encoding/binary"
	"errors"
	"io"
	"os"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/ncruces/go-sqlite3"
	"github.com/ncruces/go-sqlite3/vfs"
)

// The driver's own vfs/mvcc cannot put another image under an open connection,
// and takes a global lock to open one; hence this small VFS.

const blockSize = 4096

type block [blockSize]byte

// An image is the bytes of a database file. It never changes.
type image struct {
	blocks []*block
	size   int64
	// reach is that of its schema. Only the default page size and encoding are plain.
	reach reach
}

var emptyImage = &image{}

// Fields of a database file's header.
const (
	offsetPageSize     = 16
	offsetWriteVersion = 18 // 2 in WAL mode
	offsetSchemaCookie = 40
	offsetEncoding     = 56
)

func readImage(path string) (*image, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	img := &image{size: int64(len(data))}
	data = append(data, make([]byte, -len(data)&(blockSize-1))...)
	for ; len(data) > 0; data = data[blockSize:] {
		img.blocks = append(img.blocks, (*block)(data))
	}
	return img, nil
}

func (img *image) writeFile(path string) error {
	data := make([]byte, img.size)
	if _, err := newImageFile(img).ReadAt(data, 0); err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o600)
}

func (img *image) header() *block { return newImageFile(img).block(0) }

func (img *image) hasDefaultFormat() bool {
	h := img.header()
	return img.size == 0 || binary.BigEndian.Uint16(h[offsetPageSize:]) == blockSize && binary.BigEndian.Uint32(h[offsetEncoding:]) <= 1
}

// An imageFile is one connection's view of an image: writes go to copies of its blocks.
type imageFile struct {
	base *image
	// kept is how many of the base's blocks a truncation has left.
	kept    int64
	changed map[int64]*block
	size    int64
	full    bool
}

func newImageFile(img *image) *imageFile {
	f := &imageFile{}
	f.reset(img)
	return f
}

func (f *imageFile) reset(img *image) {
	*f = imageFile{base: img, kept: int64(len(img.blocks)), size: img.size}
}

// freeze returns the present content, which becomes the file's base.
func (f *imageFile) freeze() *image {
	img := &image{size: f.size, blocks: make([]*block, (f.size+blockSize-1)/blockSize)}
	for i := range img.blocks {
		img.blocks[i] = f.block(int64(i))
	}
	f.reset(img)
	return img
}

var zeroBlock block

func (f *imageFile) block(i int64) *block {
	if b := f.changed[i]; b != nil {
		return b
	}
	if i < f.kept {
		return f.base.blocks[i]
	}
	return &zeroBlock
}

func (f *imageFile) ReadAt(p []byte, offset int64) (int, error) {
	want := len(p)
	p = p[:max(min(int64(want), f.size-offset), 0)]
	for n := 0; n < len(p); {
		at := offset + int64(n)
		n += copy(p[n:], f.block(at / blockSize)[at%blockSize:])
	}
	if len(p) < want {
		return len(p), io.EOF
	}
	return want, nil
}

func (f *imageFile) WriteAt(p []byte, offset int64) (int, error) {
	if offset+int64(len(p)) > maxMemory {
		f.full = true
		return 0, sqlite3.FULL
	}
	if f.changed == nil {
		f.changed = map[int64]*block{}
	}
	for n := 0; n < len(p); {
		at := offset + int64(n)
		b := f.changed[at/blockSize]
		if b == nil {
			b = new(*f.block(at / blockSize))
			f.changed[at/blockSize] = b
		}
		n += copy(b[at%blockSize:], p[n:])
	}
	f.size = max(f.size, offset+int64(len(p)))
	return len(p), nil
}

func (f *imageFile) Truncate(size int64) error {
	// What is cut from the last block must not come back if the file grows again.
	if cut := min(f.size-size, -size&(blockSize-1)); cut > 0 {
		if _, err := f.WriteAt(zeroBlock[:cut], size); err != nil {
			return err
		}
	}
	f.size = size
	blocks := (size + blockSize - 1) / blockSize
	f.kept = min(f.kept, blocks)
	for i := range f.changed {
		if i >= blocks {
			delete(f.changed, i)
		}
	}
	return nil
}

func (f *imageFile) Size() (int64, error)           { return f.size, nil }
func (*imageFile) Close() error                     { return nil }
func (*imageFile) Sync(vfs.SyncFlag) error          { return nil }
func (*imageFile) Lock(vfs.LockLevel) error         { return nil }
func (*imageFile) Unlock(vfs.LockLevel) error       { return nil }
func (*imageFile) CheckReservedLock() (bool, error) { return false, nil }
func (*imageFile) SectorSize() int                  { return blockSize }
func (*imageFile) DeviceCharacteristics() vfs.DeviceCharacteristic {
	return vfs.IOCAP_ATOMIC | vfs.IOCAP_SEQUENTIAL | vfs.IOCAP_SAFE_APPEND | vfs.IOCAP_POWERSAFE_OVERWRITE
}

// imageVFS hands an imageFile to the connection that opens its name.
type imageVFS struct {
	offered sync.Map // name → *imageFile
	last    atomic.Int64
}

var images = &imageVFS{}

func init() { vfs.Register("sqltest-image", images) }

// with calls use with a URI that opens f.
func (v *imageVFS) with(f *imageFile, use func(uri string) error) error {
	name := strconv.FormatInt(v.last.Add(1), 10)
	v.offered.Store(name, f)
	defer v.offered.Delete(name)
	return use("file:" + name + "?vfs=sqltest-image")
}

func (v *imageVFS) Open(name string, flags vfs.OpenFlag) (vfs.File, vfs.OpenFlag, error) {
	if name == "" || flags&vfs.OPEN_MAIN_JOURNAL != 0 {
		// Scratch space, which no other connection needs to find.
		return newImageFile(emptyImage), flags | vfs.OPEN_MEMORY, nil
	}
	if f, ok := v.offered.Load(name); ok {
		return f.(*imageFile), flags | vfs.OPEN_MEMORY, nil
	}
	return nil, flags, errors.New("a sample database can attach only :memory: databases")
}

func (*imageVFS) Delete(string, bool) error                   { return nil }
func (*imageVFS) Access(string, vfs.AccessFlag) (bool, error) { return false, nil }
func (*imageVFS) FullPathname(name string) (string, error)    { return name, nil }

func dialImage(img *image, readOnly bool) (c *conn, err error) {
	f := newImageFile(img)
	err = images.with(f, func(uri string) error {
		if readOnly {
			uri += "&mode=ro"
		}
		c, err = dial(uri)
		return err
	})
	if err == nil {
		c.file = f
	}
	return c, err
}
