package migrations

import (
	"regexp"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
)

// A layout is one way to keep migrations, with all that differs in how they are applied.
type layout struct {
	name string
	// read returns the files that count, in the order in which they run.
	read func(*folder) []*model.Migration
	// anyTool is set where the files do not show their tool, so that none can be said to refuse them.
	anyTool bool

	// sends is what goes to the server as one query.
	sends query
	// drops matches the lines that the tool leaves out even of a string or a body, each with the line break before it.
	drops *regexp.Regexp
	// transaction covers one file, unless a mark says otherwise.
	transaction model.Transaction
	// oneTransaction says that it is the same one for all the files of a run.
	oneTransaction bool
	// refusesMixed says that a file which gets no transaction may hold only statements that cannot have one.
	refusesMixed bool
	// resets is what the tool undoes between two files.
	resets session

	versions versionTable
}

// A query is how much a tool sends at once. That matters where the server makes a transaction of it.
type query int

const (
	// eachStatement sends them one by one, but for those in a block.
	eachStatement query = iota
	// eachPart sends a [model.Part] whole, or up to its next cut.
	eachPart
)

// A session is a set of things that a migration can leave behind on its connection.
type session uint8

const (
	settings session = 1 << iota
	searchPath
	role
)

var (
	goose = &layout{
		name: "goose", read: readGoose, versions: gooseVersions,
		sends: eachPart, drops: regexp.MustCompile(`\n--[ \t]*\+goose\b.*`), transaction: model.AlwaysTransaction,
	}
	sqlMigrate = &layout{
		name: "sql-migrate", read: readSQLMigrate, versions: sqlMigrateVersions,
		sends: eachPart, drops: regexp.MustCompile(`\n-- .*`), transaction: model.AlwaysTransaction,
	}
	dbmate = &layout{
		name: "dbmate", read: readDbmate, versions: dbmateVersions,
		sends: eachPart, transaction: model.AlwaysTransaction,
	}
	tern = &layout{
		name: "tern", read: readTern, versions: ternVersions,
		transaction: model.AlwaysTransaction, resets: settings,
	}
	golangMigrate = &layout{
		name: "golang-migrate", read: readGolangMigrate, versions: golangMigrateVersions,
		sends: eachPart, transaction: model.ImplicitTransaction,
	}
	pop = &layout{
		name: "pop", read: readPop, versions: popVersions,
		sends: eachPart, transaction: model.AlwaysTransaction,
	}
	bun = &layout{
		name: "bun", read: readBun, versions: bunVersions,
		sends: eachPart, drops: regexp.MustCompile(`(?m)\n[ \t]*$`), transaction: model.NoTransaction,
	}
	atlas = &layout{
		name: "Atlas", read: readAtlas, versions: atlasVersions,
		transaction: model.AlwaysTransaction,
	}
	flyway = &layout{
		name: "Flyway", read: readFlyway, versions: flywayVersions,
		transaction: model.TransactionIfPossible, refusesMixed: true, resets: searchPath | role,
	}
	drizzle = &layout{
		name: "Drizzle", read: readDrizzle, versions: drizzleVersions,
		transaction: model.AlwaysTransaction, oneTransaction: true,
	}
	prisma = &layout{
		name: "Prisma", read: readPrisma, versions: prismaVersions,
		transaction: model.TransactionIfPossible,
	}
	supabase = &layout{
		name: "Supabase", read: readSupabase, versions: supabaseVersions,
		transaction: model.ImplicitTransaction, resets: settings,
	}
	yoyo = &layout{
		name: "yoyo", read: readYoyo, versions: yoyoVersions,
		transaction: model.AlwaysTransaction,
	}

	// These three are read only where they amount to plain files.
	sqitch    = &layout{name: "sqitch", read: readSqitch, resets: settings | role}
	liquibase = &layout{name: "Liquibase", read: readLiquibase, transaction: model.TransactionIfPossible}
	graphile  = &layout{name: "graphile-migrate", read: readGraphile, transaction: model.TransactionIfPossible}

	own        = &layout{name: "a runner of its own", read: readOwn, anyTool: true, transaction: model.TransactionIfPossible}
	postgrator = &layout{name: "do and undo files", read: readDoFiles, anyTool: true, sends: eachPart, transaction: model.ImplicitTransaction}
	folderEach = &layout{name: "a folder per migration", read: readFolders, anyTool: true, transaction: model.TransactionIfPossible}
	upAndDown  = &layout{name: "up and down files", read: readPairs, anyTool: true}
	plain      = &layout{name: "plain", read: readPlain, anyTool: true}
)

var layouts = []*layout{
	goose, sqlMigrate, dbmate, tern, golangMigrate, pop, bun, atlas, flyway, drizzle, prisma, supabase, yoyo,
	sqitch, liquibase, graphile, own, postgrator, folderEach, upAndDown, plain,
}

// layoutOf returns the layout that a set was read in.
func layoutOf(set *model.MigrationSet) *layout {
	for _, l := range layouts {
		if l.name == set.Layout {
			return l
		}
	}
	return plain
}
