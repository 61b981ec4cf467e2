package migrations

import (
	"encoding/json"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

const (
	prismaScript   = "migration.sql"
	drizzleJournal = "meta/_journal.json"
	// On MySQL this is no comment, since no space follows the dashes.
	drizzleBreakpoint = "--> statement-breakpoint"
)

func readPrisma(f *folder) []*model.Migration {
	var all []*model.Migration
	for _, child := range slices.Sorted(slices.Values(f.Folders)) {
		if !f.list(child).Has(prismaScript) {
			f.warn(f.pos, "Prisma would refuse %s, which has no %s", f.path(child), prismaScript)
		} else if src := f.load(path.Join(child, prismaScript)); src != nil {
			m := f.whole(src, child)
			m.Number, m.Down = leadingDigits.FindString(child), f.downIn(child)
			all = append(all, m)
		}
	}
	return all
}

// readDrizzle takes the files that the journal lists, in its order.
func readDrizzle(f *folder) []*model.Migration {
	src := f.load(drizzleJournal)
	if src == nil {
		return nil
	}
	var journal struct {
		Entries []struct {
			Tag  string
			When int64
		}
	}
	if err := json.Unmarshal([]byte(src.Text), &journal); err != nil {
		f.faults.Add(src.At(0), "this is not a journal of Drizzle's: %v", err)
		return nil
	}
	var all []*model.Migration
	for _, entry := range journal.Entries {
		if src := f.load(entry.Tag + ".sql"); src != nil {
			all = append(all, cutAtBreakpoints(f.whole(src, strconv.FormatInt(entry.When, 10))))
		}
	}
	return all
}

func cutAtBreakpoints(m *model.Migration) *model.Migration {
	if section := &m.Sections[0]; strings.Contains(m.File.Text, drizzleBreakpoint) {
		section.Parts = cut(section.Parts[0], drizzleBreakpoint)
	}
	return m
}

// cut returns the blocks between the separators of part.
func cut(part model.Part, separator string) []model.Part {
	var blocks []model.Part
	offset := part.Pos.Offset
	for text := range strings.SplitSeq(part.SQL, separator) {
		blocks = append(blocks, model.Part{Pos: part.Pos.File.At(offset), SQL: text, Block: true})
		offset += len(text) + len(separator)
	}
	return blocks
}
