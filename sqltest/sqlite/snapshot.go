package sqlite

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/engine/once"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/filecache"
	"github.com/go-sqltest/sqltest/sqltest/internal/verdict/compare"
)

// A snapshot is a database, and what SQL that is not bound can leave in a connection.
type snapshot struct {
	image       *image
	foreignKeys bool
	lastRowID   int64
	settings    []string
	onDisk      bool
}

// Close leaves the image to the garbage collector.
func (*snapshot) Close() error { return nil }

func (s *snapshot) restoreSession(c *conn) error {
	for _, pragma := range s.settings {
		if err := c.raw.Exec(pragma); err != nil {
			return err
		}
	}
	c.raw.SetLastInsertRowID(s.lastRowID)
	return c.configure("enable_fkey", s.foreignKeys)
}

func (d *database) Snapshot(context.Context) (engine.Snapshot, error) {
	if d.bound || !d.raw.GetAutocommit() || d.hasTempObjects() {
		return nil, engine.ErrNoShortcut
	}
	s := &snapshot{foreignKeys: d.foreignKeys(), lastRowID: d.raw.LastInsertRowID(), settings: slices.Clone(d.settings), onDisk: d.path != ""}
	var err error
	switch {
	case d.pool != nil:
		s.image = d.file.freeze()
		return s, nil
	case d.path != "":
		s.image, err = readImage(d.path)
		// In WAL mode, the file alone is not the whole database.
		if err == nil && s.image.header()[offsetWriteVersion] > 1 {
			err = engine.ErrNoShortcut
		}
	default:
		s.image, err = d.copyOut()
	}
	if err == nil {
		err = s.image.inspect()
	}
	// A view or a trigger may call changes() for a case that does not.
	if err == nil && s.image.reach == bound {
		err = engine.ErrNoShortcut
	}
	return s, err
}

func (c *conn) copyOut() (*image, error) {
	f := newImageFile(emptyImage)
	err := images.with(f, func(uri string) error { return c.raw.Backup("main", uri) })
	return f.freeze(), err
}

// inspect sets the reach of a new image.
func (img *image) inspect() error {
	c, err := dialImage(img, true)
	if err != nil {
		return err
	}
	var schema compare.Result
	err = c.query(engine.Query{SQL: "SELECT sql FROM sqlite_schema"}, &schema)
	for _, row := range schema.Rows {
		img.reach = max(img.reach, reachOf(row.Values[0].Text))
	}
	if !img.hasDefaultFormat() {
		img.reach = max(img.reach, portable)
	}
	return errors.Join(err, c.Close())
}

// bases holds the image of each [engine.Base], by key.
type bases struct{ loaded once.Map[string, *image] }

// get returns what spec.Base makes of from.
func (b *bases) get(ctx context.Context, from *image, spec engine.Spec) (*image, error) {
	if spec.Fresh {
		return buildBase(ctx, from, spec.Base)
	}
	return b.loaded.Get(ctx, spec.Base.Key, func() (*image, error) { return cachedBase(ctx, from, spec.Base) })
}

// version is part of a cached file's name, since another SQLite may make something else of the same migrations.
var version = sync.OnceValues(func() (string, error) {
	c, err := dial(":memory:")
	if err != nil {
		return "", err
	}
	defer c.Close()
	var answer compare.Result
	if err := c.query(engine.Query{SQL: "SELECT sqlite_version()"}, &answer); err != nil {
		return "", err
	}
	return answer.Rows[0].Values[0].Text, nil
})

func cacheName(base *engine.Base) (string, error) {
	v, err := version()
	return "sqlite-" + v + "-" + base.Key, err
}

func cachedBase(ctx context.Context, from *image, base *engine.Base) (*image, error) {
	name, err := cacheName(base)
	if err != nil {
		return nil, err
	}
	path, err := filecache.GetRecent(ctx, name, base.MaxAge, func(path string) error {
		img, err := buildBase(ctx, from, base)
		if err != nil {
			return err
		}
		return img.writeFile(path)
	})
	if err != nil {
		return nil, err
	}
	img, err := readImage(path)
	if err == nil {
		err = img.inspect()
	}
	if err != nil {
		return nil, fmt.Errorf("cannot use the cached database %s; delete it: %w", path, err)
	}
	return img, nil
}

func buildBase(ctx context.Context, from *image, base *engine.Base) (*image, error) {
	d := &database{}
	defer d.Close()
	if err := d.openMemory(from, false); err != nil {
		return nil, err
	}
	c := d.conn
	if err := base.Apply(ctx, c); err != nil {
		return nil, err
	}
	if !c.raw.GetAutocommit() {
		return nil, errors.New("the migrations leave a transaction open")
	}
	img, err := c.copyOut()
	if err == nil {
		err = img.inspect()
	}
	return img, err
}
