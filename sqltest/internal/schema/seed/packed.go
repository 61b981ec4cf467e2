package seed

import (
	"encoding/binary"
	"slices"

	"github.com/go-sqltest/sqltest/sqltest/internal/schema/cell"
)

// packedRows hold the rows of a YAML file for one table, in about the space of their text.
// As values of type row they would take five times that, and as YAML's nodes forty times.
type packedRows struct {
	table *table
	// Each block holds whole rows. One slice would be copied whenever it grew.
	blocks [][]byte
}

const blockBytes = 1 << 20

func (p *packedRows) add(r row) {
	if len(p.blocks) == 0 || len(p.blocks[len(p.blocks)-1]) > blockBytes {
		p.blocks = append(p.blocks, nil)
	}
	block := &p.blocks[len(p.blocks)-1]
	put := func(numbers ...int) {
		for _, n := range numbers {
			*block = binary.AppendVarint(*block, int64(n))
		}
	}
	put(r.line, len(r.cells))
	for i, c := range r.cells {
		put(slices.Index(p.table.columns, r.columns[i]), int(c.Kind), c.line-r.line, c.column, len(c.Text))
		*block = append(*block, c.Text...)
	}
}

// each gives the rows to use, in their order.
func (p *packedRows) each(use func(row) error) error {
	for _, rest := range p.blocks {
		next := func() int {
			n, size := binary.Varint(rest)
			rest = rest[size:]
			return int(n)
		}
		for len(rest) > 0 {
			r, count := row{line: next()}, next()
			r.columns, r.cells = make([]*column, count), make([]placedCell, count)
			for i := range count {
				r.columns[i] = p.table.columns[next()]
				r.cells[i] = placedCell{Cell: cell.Cell{Kind: cell.Kind(next())}, line: r.line + next(), column: next()}
				length := next()
				r.cells[i].Text, rest = string(rest[:length]), rest[length:]
			}
			if err := use(r); err != nil {
				return err
			}
		}
	}
	return nil
}
