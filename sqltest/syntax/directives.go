package syntax

// IsolationModes are the arguments of @isolation, in the order of the engine package's Isolation.
var IsolationModes = []string{"fresh", "transaction", "savepoint", "shared", "reset", "none"}

// MigrationChecks are the checks of @verify.
var MigrationChecks = []string{"down", "rows", "locks", "compatible"}

var (
	database   = Arg{Shape: DatabaseArg, What: "a database such as :memory:, or a file's path"}
	readOnly   = Arg{Shape: WordArg, What: "readonly", Optional: true}
	reason     = Arg{Shape: StringArg, What: "the reason"}
	migration  = Arg{Shape: FieldArg, What: "a migration's version or file name"}
	condition  = Arg{Shape: NameArg, What: "a condition such as sqlite or mvcc"}
	capability = Arg{Shape: NameArg, What: "a capability", Choices: []string{"trigger", "strict", "materialized_views", "custom_types"}}
)

// directives is the table of directives. A row is all that the parsers, the
// formatter and the language server need; package directive gives it its effect.
var directives = []*Word{
	{
		Name: "@database", Only: SQLTest, Repeats: true, Args: []Arg{database, readOnly},
		Usage:   "@database :ENGINE: | PATH [readonly]",
		Meaning: "Names a database, such as :memory: or :postgres:. Every case runs once on each database of the file.",
	},
	{
		Name: "@database", Only: Scaf, Args: []Arg{database, readOnly},
		Usage:   "@database :ENGINE: | PATH [readonly]",
		Meaning: "Names the database that the file's tests run on, such as :memory: or :postgres:.",
	},
	{
		Name: "@migrations", Repeats: true, Args: []Arg{{Shape: FieldArg, What: "the migrations' folder", Many: true}},
		Usage:   "@migrations PATH...",
		Meaning: "Gives the database its schema, before any setup runs, from folders, files, quoted globs and go:NAME, in the order written. own:PATH is for migrations that the application applies with a runner of its own.",
	},
	{
		Name: "@fixtures", Repeats: true, Args: []Arg{{Shape: FieldArg, What: "the fixtures' folder", Many: true}},
		Usage:   "@fixtures PATH...",
		Meaning: "Loads seed rows after the migrations and before any setup, from folders or files of .sql, .yml, .yaml and .csv.",
	},
	{
		Name: "@verify", Repeats: true, Args: []Arg{{Shape: FieldArg, What: "a check such as down", Many: true}},
		Usage:   "@verify CHECK... [since V | after V]",
		Meaning: "Adds a case for each migration and each check: down, rows, locks or compatible. They start at the first migration, at V, or after V.",
	},
	{
		Name: "@accept", Repeats: true, Args: []Arg{migration, {Shape: NameArg, What: "a check", Choices: MigrationChecks}, reason},
		Usage:   `@accept V CHECK "REASON"`,
		Meaning: "Lets the migration V fail one check of @verify. If it passes the check, its case fails until this line is removed.",
	},
	{
		Name: "@across", Serves: NextItem, Args: []Arg{migration},
		Usage:   "@across V | V..",
		Meaning: "Runs the setups of what follows on the schema as it was before the migration V, then V, then the case. V.. goes on to the last migration.",
	},
	{
		Name: "@role", Args: []Arg{{Shape: FieldArg, What: "the role's name"}},
		Usage:   "@role NAME",
		Meaning: "Runs the cases as a PostgreSQL role, so that its grants and row-level security apply. Migrations, fixtures and setups do not run as it.",
	},
	{
		Name: "@connect", Repeats: true, Args: []Arg{{Shape: StringArg, What: "the SQL"}},
		Usage:   `@connect "SQL"`,
		Meaning: "Runs first on each connection of the file's setups and cases, outside any transaction.",
	},
	{
		Name: "@isolation", Args: []Arg{{Shape: NameArg, What: "an isolation mode", Choices: IsolationModes}},
		Usage:   "@isolation MODE",
		Meaning: "Says how the file's cases are kept apart: fresh (the default), transaction, savepoint, shared, reset or none.",
	},
	{
		Name: "@prepare", Only: Scaf,
		Args:    []Arg{{Shape: WordArg, What: "except", Leads: true}, {Shape: FieldArg, What: "a query's name", Many: true}},
		Usage:   "@prepare [except NAME...]",
		Meaning: "Adds a case for each query of the file but those named, which passes if the migrated database accepts the statement. Nothing runs.",
	},
	{
		Name: "@null", Only: SQLTest, Args: []Arg{{Shape: StringArg, What: "the text for NULL"}},
		Usage:   `@null "TEXT"`,
		Meaning: "Sets how NULL prints in the file's expectations. Without it, NULL is an empty cell.",
	},
	{
		Name: "@skip-file", Only: SQLTest, Repeats: true, Args: []Arg{reason},
		Usage:   `@skip-file "REASON"`,
		Meaning: "Skips every case of the file.",
	},
	{
		Name: "@skip-file-if", Only: SQLTest, Repeats: true, Args: []Arg{condition, reason},
		Usage:   `@skip-file-if CONDITION "REASON"`,
		Meaning: "Skips every case of the file where a condition holds.",
	},
	{
		Name: "@requires-file", Only: SQLTest, Repeats: true, Args: []Arg{capability, reason},
		Usage:   `@requires-file CAPABILITY "REASON"`,
		Meaning: "Skips every case of the file on engines that lack a capability.",
	},
	{
		Name: "@tolerance", Serves: FileOrItem,
		Args:    []Arg{{Shape: FieldArg, What: "a tolerance such as 1e-9"}, {Shape: WordArg, What: "absolute", Optional: true}},
		Usage:   "@tolerance NUMBER [absolute]",
		Meaning: "Lets reals and decimals differ from the expected ones by this share, or by this amount, in the file or in what follows it.",
	},
	{
		Name: "@timeout", Serves: FileOrItem, Args: []Arg{{Shape: FieldArg, What: "a time limit such as 5s"}},
		Usage:   "@timeout DURATION",
		Meaning: "Sets the time limit of each case in the file, or in what follows it.",
	},
	{
		Name: "@clock", Serves: FileOrItem, Args: []Arg{{Shape: StringArg, What: "a time such as 2024-05-01T10:00:00Z"}},
		Usage:   `@clock "TIME"`,
		Meaning: "Stops the database's clock at that time: for all of the file, or for the SQL of the cases that follow it, but not their setups.",
	},
	{
		Name: "@setup", Only: SQLTest, Serves: NextItem, Args: []Arg{{Shape: SetupArg, What: "a setup's name"}},
		Usage:   "@setup NAME | go:NAME",
		Meaning: "Runs a setup before the next case. Several run in the order written.",
	},
	{
		Name: "@skip", Serves: NextItem, Args: []Arg{reason},
		Usage:   `@skip "REASON"`,
		Meaning: "Skips what follows it.",
	},
	{
		Name: "@skip-if", Only: SQLTest, Serves: NextItem, Args: []Arg{condition, reason},
		Usage:   `@skip-if CONDITION "REASON"`,
		Meaning: "Skips the next case where a condition holds.",
	},
	{
		Name: "@requires", Only: SQLTest, Serves: NextItem, Args: []Arg{capability, reason},
		Usage:   `@requires CAPABILITY "REASON"`,
		Meaning: "Skips the next case on engines that lack a capability.",
	},
	{
		Name: "@backend", Only: SQLTest, Serves: NextItem, Args: []Arg{{Shape: NameArg, What: "a backend's name"}},
		Usage:   "@backend NAME",
		Meaning: "Runs the next case only on one backend.",
	},
	{
		Name: "@cross-check-integrity", Only: SQLTest, Serves: NextItem,
		Usage:   "@cross-check-integrity",
		Meaning: "Runs PRAGMA integrity_check after the next case has passed.",
	},
	{
		Name: "@concurrent", Only: SQLTest, Serves: NextItem, Args: []Arg{{Shape: FieldArg, What: "the number of connections"}},
		Usage:   "@concurrent N",
		Meaning: "Runs the next test on N connections at once, and checks the result of each.",
	},
	{
		Name: "@rate", Only: SQLTest, Serves: NextItem, Args: []Arg{{Shape: FieldArg, What: "a number of queries a second"}},
		Usage:   "@rate N",
		Meaning: "Fails the benchmark of the next test or load, but never its test, if it runs fewer than N queries a second.",
	},
	{
		Name: "@p99", Only: SQLTest, Serves: NextItem, Args: []Arg{{Shape: FieldArg, What: "a time such as 25ms"}},
		Usage:   "@p99 DURATION",
		Meaning: "Fails the benchmark of the next test or load, but never its test, if more than 1 in 100 of its queries take longer.",
	},
	{
		Name: "@var", Only: SQLTest, Serves: NextItem,
		Args:    []Arg{{Shape: NameArg, What: "the variable's name"}, {Shape: ValuesArg, What: "its values"}},
		Usage:   "@var NAME { A | B }",
		Meaning: "Gives the next matrix a variable, whose values stand for $NAME in turn.",
	},
}
