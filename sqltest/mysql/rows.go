package mysql

import (
	"context"
	sqldriver "database/sql/driver"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// A digest stands for a table's rows. The server's CHECKSUM TABLE would not do:
// it takes ('ab', 'c') for ('a', 'bc'), and is blind to the order of rows.
type digest struct {
	rows int
	// groups has a hash of the rows, in their order, for each value of the key. With no key, all rows are one group.
	groups map[string]uint64
}

// differences returns the keys of the groups that are not the same in both.
func (d digest) differences(other digest) (keys []string) {
	for key, sum := range d.groups {
		if otherSum, ok := other.groups[key]; !ok || sum != otherSum {
			keys = append(keys, key)
		}
	}
	for key := range other.groups {
		if _, ok := d.groups[key]; !ok {
			keys = append(keys, key)
		}
	}
	return keys
}

// A scan is how a table's rows are read, and how some of them are named.
type scan struct {
	query string
	// key is the first column of the primary key, if rows can be put back by it. The query gives it first.
	key *tableColumn
}

var (
	primaryKey = regexp.MustCompile("(?m)^  PRIMARY KEY \\(`((?:[^`]|``)+)`")
	// numberTypes and byteTypes are those whose values come back exactly from a literal.
	numberTypes = []string{"tinyint", "smallint", "mediumint", "int", "bigint", "decimal"}
	byteTypes   = []string{"char", "varchar", "binary", "varbinary", "uuid", "date"}
)

func newScan(t *table) scan {
	var s scan
	// Only InnoDB keeps rows in the order of their key, wherever they are put in.
	key := primaryKey.FindStringSubmatch(t.create)
	hasKey := key != nil && t.engine == "InnoDB"
	list := []string{"''"}
	for i, c := range t.columns {
		isKey := hasKey && c.name == strings.ReplaceAll(key[1], "``", "`")
		switch {
		case isKey && (slices.Contains(numberTypes, c.dataType) || slices.Contains(byteTypes, c.dataType)):
			s.key, list[0] = &t.columns[i], quote(c.name)
		case c.dataType == "float": // As a DOUBLE it prints with all its digits.
			list = append(list, quote(c.name)+" * 1e0")
		default:
			list = append(list, quote(c.name))
		}
	}
	s.query = "SELECT " + strings.Join(list, ", ") + " FROM " + quote(t.name)
	if !t.isSequence {
		s.query += storedOrder
	}
	return s
}

// where returns the clause that selects the groups with the given keys.
func (s scan) where(keys []string) string {
	literals := make([]string, len(keys))
	for i, key := range keys {
		switch {
		case slices.Contains(numberTypes, s.key.dataType):
			literals[i] = key
		case s.key.dataType == "uuid", s.key.dataType == "date":
			literals[i] = "'" + key + "'"
		case s.key.charset == "":
			literals[i] = "x'" + hex.EncodeToString([]byte(key)) + "'"
		default:
			literals[i] = "_" + s.key.charset + " x'" + hex.EncodeToString([]byte(key)) + "'"
		}
	}
	return " WHERE " + quote(s.key.name) + " IN (" + strings.Join(literals, ", ") + ")"
}

// withoutStillEmpty leaves out the tables that are as empty as in a new copy. Most
// are, and one query for all of them takes a fraction of the time of a scan for each.
func withoutStillEmpty(c server.Conn, tables []*trackedTable) (rest []*trackedTable, err error) {
	var probes []string
	for i, t := range tables {
		if t.clean.rows > 0 {
			rest = append(rest, t)
		} else {
			probes = append(probes, fmt.Sprintf("(SELECT %d FROM %s LIMIT 1)", i, quote(t.name)))
		}
	}
	// A query holds all its tables open at once.
	const perQuery = 100
	var queries []string
	for batch := range slices.Chunk(probes, perQuery) {
		queries = append(queries, strings.Join(batch, " UNION ALL "))
	}
	filled, err := queryAll(c, queries...)
	for _, row := range filled {
		i, _ := strconv.Atoi(row[0])
		rest = append(rest, tables[i])
	}
	return rest, err
}

// readDigests runs all the scans in one round trip. It needs an [exactSession].
func (c *conn) readDigests(tables []*trackedTable) (digests []digest, err error) {
	if len(tables) == 0 {
		return nil, nil
	}
	queries := make([]string, len(tables))
	for i, t := range tables {
		queries[i] = t.scan.query
	}
	result, err := c.raw.QueryContext(context.Background(), strings.Join(queries, ";"), nil)
	if err != nil {
		return nil, err
	}
	rows := result.(rawRows)
	defer func() { err = errors.Join(err, rows.Close()) }()
	for i, t := range tables {
		if i > 0 {
			if err := rows.NextResultSet(); err != nil {
				return nil, err
			}
		}
		d, err := readDigest(rows, len(t.clean.groups))
		if err != nil {
			return nil, err
		}
		digests = append(digests, d)
	}
	return digests, nil
}

var seed = maphash.MakeSeed()

func readDigest(rows rawRows, groups int) (digest, error) {
	d := digest{groups: make(map[string]uint64, groups)}
	cells := make([]sqldriver.Value, len(rows.Columns()))
	var h maphash.Hash
	h.SetSeed(seed)
	for {
		err := rows.Next(cells)
		if errors.Is(err, io.EOF) {
			return d, nil
		}
		if err != nil {
			return digest{}, err
		}
		key := keyText(cells[0])
		h.Reset()
		maphash.WriteComparable(&h, d.groups[key])
		for _, cell := range cells[1:] {
			hashCell(&h, cell)
		}
		d.groups[key] = h.Sum64()
		d.rows++
	}
}

func keyText(cell sqldriver.Value) string {
	if text, ok := cell.([]byte); ok {
		return string(text)
	}
	return fmt.Sprint(cell)
}

// hashCell writes a mark or a length first, so that no two rows give the same bytes.
func hashCell(h *maphash.Hash, cell sqldriver.Value) {
	const null, number = -1, -2
	switch v := cell.(type) {
	case nil:
		maphash.WriteComparable(h, null)
	case []byte:
		maphash.WriteComparable(h, len(v))
		_, _ = h.Write(v) // It does not fail.
	default:
		maphash.WriteComparable(h, number)
		maphash.WriteComparable(h, v)
	}
}
