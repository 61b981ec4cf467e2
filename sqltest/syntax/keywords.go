package syntax

var (
	top         = []string{Top}
	afterExpect = []string{"expect"}
	connection  = Arg{Shape: NameArg, What: "a connection's name"}
	stepSQL     = Arg{Shape: SQLArg, What: "the step's SQL"}
	mayExpect   = Arg{Shape: ExpectArgs, Optional: true}
	expected    = []Arg{{Shape: LinesArg, What: "the expectation"}}
	rows        = Arg{Shape: ValueArg, What: "the rows"}
)

// named returns the arguments of a case or setup: its name, its SQL, and then the rest.
func named(keyword string, rest ...Arg) []Arg {
	return append([]Arg{{Shape: NameArg, What: "the " + keyword + "'s name"}, {Shape: SQLArg, What: "the " + keyword + "'s SQL"}}, rest...)
}

// withSteps returns the arguments of a case that is made of steps.
func withSteps(keyword string) []Arg {
	return []Arg{{Shape: NameArg, What: "the " + keyword + "'s name"}, {Shape: StepsArg, What: "the " + keyword + "'s steps"}}
}

// keywords is the table of keywords. For .sqltest, and for the kinds of
// expectation, it is also the grammar.
var keywords = []*Word{
	{
		Name: "setup", Only: SQLTest, In: top, Kind: Setup, Args: named("setup"),
		Usage:   "setup NAME { SQL }",
		Meaning: "Declares SQL that a case can ask for with @setup.",
	},
	{
		Name: "given", Only: SQLTest, In: top, Kind: Setup, Args: []Arg{{Shape: NameArg, What: "the setup's name"}, {Shape: GivenArg, What: "the rows"}},
		Usage:   "given NAME { [ROW =] TABLE {column: VALUE}... }",
		Meaning: "Declares rows that a case can ask for with @setup. The columns and parents that they leave out are made up.",
	},
	{
		Name: "test", Only: SQLTest, In: top, Kind: Case, Args: named("test", Arg{Shape: ExpectArgs}),
		Usage:   "test NAME { SQL } expect { ROWS }",
		Meaning: "Runs SQL on a database of its own, and checks the result.",
	},
	{
		Name: "snapshot", Only: SQLTest, In: top, Kind: Case, Args: named("snapshot"),
		Usage:   "snapshot NAME { SQL }",
		Meaning: "Compares the query's plan and bytecode with stored ones.",
	},
	{
		Name: "snapshot-eqp", Only: SQLTest, In: top, Kind: Case, Args: named("snapshot-eqp"),
		Usage:   "snapshot-eqp NAME { SQL }",
		Meaning: "Compares the query's plan with a stored one.",
	},
	{
		Name: "matrix", Only: SQLTest, In: top, Kind: Case, Args: named("matrix"),
		Usage:   "matrix NAME { SQL }",
		Meaning: "Makes a case of each combination of its @var values, which must give what SQLite gives.",
	},
	{
		Name: "scenario", Only: SQLTest, In: top, Kind: Case, Args: withSteps("scenario"),
		Usage:   "scenario NAME { STEP... }",
		Meaning: "Runs steps on several connections to one database, in the order written.",
	},
	{
		Name: "on", Only: SQLTest, In: []string{"scenario"}, Kind: Step,
		Args:    []Arg{connection, stepSQL, {Shape: WordArg, What: "blocks", Optional: true}, mayExpect},
		Usage:   "on CONNECTION { SQL } [blocks | expect { ROWS }]",
		Meaning: `Runs SQL on a connection. With "blocks", it must come to wait for a lock.`,
	},
	{
		Name: "await", Only: SQLTest, In: []string{"scenario"}, Kind: Step, Args: []Arg{connection, mayExpect},
		Usage:   "await CONNECTION [expect { ROWS }]",
		Meaning: "Collects the result of the connection's blocked step.",
	},
	{
		Name: "interleave", Only: SQLTest, In: top, Kind: Case, Args: withSteps("interleave"),
		Usage:   "interleave NAME { STEP... }",
		Meaning: "Runs the steps in every order that keeps each connection's own, each on a database as the setups left it.",
	},
	{
		Name: "on", Only: SQLTest, In: []string{"interleave"}, Kind: Step, Args: []Arg{connection, stepSQL, mayExpect},
		Usage:   "on CONNECTION { SQL } [expect { ROWS }]",
		Meaning: "Is one step of a connection. Those of other connections may come before or after it, but not into it unless it blocks.",
	},
	{
		Name: "load", Only: SQLTest, In: top, Kind: Case, Args: withSteps("load"),
		Usage:   "load NAME { CLIENTS... }",
		Meaning: "Runs its clients at once on one database, and checks each result.",
	},
	{
		Name: "clients", Only: SQLTest, In: []string{"load"}, Kind: Step,
		Args: []Arg{
			{Shape: FieldArg, What: "the number of clients"}, {Shape: WordArg, What: "times"},
			{Shape: FieldArg, What: "how often each runs"}, {Shape: SQLArg, What: "the clients' SQL"}, mayExpect,
		},
		Usage:   "clients N times M { SQL } [expect { ROWS }]",
		Meaning: "Opens N connections, each of which runs the SQL M times.",
	},
	{
		Name: "allow", Only: SQLTest, In: []string{"interleave", "load"}, Kind: Step,
		Args:    []Arg{{Shape: WordArg, What: "error"}, {Shape: LinesArg, What: "a pattern for the message"}},
		Usage:   "allow error { PATTERN }",
		Meaning: "Lets a step fail so. Its connection rolls back; in an interleave it takes no further step, and in a load it goes on.",
	},
	{
		Name: "finally", Only: SQLTest, In: []string{"interleave", "load"}, Kind: Step, Args: []Arg{stepSQL, mayExpect},
		Usage:   "finally { SQL } [expect { ROWS }]",
		Meaning: "Checks what must hold once every connection has ended.",
	},
	{
		Name: "expect", Only: SQLTest, In: []string{"test"}, Kind: Expect, Args: expected,
		Usage:   "expect [@BACKEND] [KIND] { ROWS }",
		Meaning: "States the result: a row a line, with | between its cells.",
	},
	{
		Name: "raw", Only: SQLTest, In: afterExpect, Args: expected,
		Usage:   "expect raw { ROWS }",
		Meaning: "Expects these rows, with the white space around each.",
	},
	{
		Name: "unordered", Only: SQLTest, In: afterExpect, Args: expected,
		Usage:   "expect unordered { ROWS }",
		Meaning: "Expects these rows in any order.",
	},
	{
		Name: "pattern", Only: SQLTest, In: afterExpect, Args: expected,
		Usage:   "expect pattern { REGEXP }",
		Meaning: "Expects the printed rows to match a regular expression.",
	},
	{
		Name: "error", Only: SQLTest, In: afterExpect, Args: expected,
		Usage:   "expect error { PATTERN }",
		Meaning: "Expects the SQL to fail with a message that matches.",
	},
	{
		Name: "code", Only: SQLTest, In: afterExpect, Args: expected,
		Usage:   "expect code { CODE }",
		Meaning: "Expects the SQL to fail with this SQLSTATE, MySQL error number, SQLite result code or Neo4j code.",
	},
	{
		Name: "notice", Only: SQLTest, In: afterExpect, Args: expected,
		Usage:   "expect notice { PATTERN }",
		Meaning: "Expects the server to send a notice or a warning that matches.",
	},
	{
		Name: "affected", Only: SQLTest, In: afterExpect, Args: []Arg{{Shape: FieldArg, What: "a number of rows"}},
		Usage:   "expect affected N",
		Meaning: "Expects the last statement to change this many rows.",
	},
	{
		Name: "index", Only: SQLTest, In: afterExpect, Args: expected,
		Usage:   "expect index { NAME }",
		Meaning: "Expects that the planner can narrow the last statement's search with this index, however few rows there are.",
	},

	{
		Name: "import", Only: Scaf, In: top, Kind: Import,
		Usage:   `import [NAME] "PATH"`,
		Meaning: "Makes the queries and the setup of another .scaf file known under a module's name.",
	},
	{
		Name: "query", Only: Scaf, In: top, Kind: Query,
		Usage:   "query NAME `SQL` | query NAME from \"PATH\" | query * from \"PATH\"",
		Meaning: "Names a query, written here or in a query file, or takes all of a query file. A scope of that name tests it.",
	},
	{
		Name: "setup", Only: Scaf, In: []string{Top, InScope, "group", "test"}, Kind: Setup,
		Usage:   "setup [ROW =] `SQL` | [ROW =] Query($p: VALUE) | MODULE | go:NAME | { ... }",
		Meaning: "Runs before each test that it stands around or in. With a name, it keeps its first row, whose columns are then values such as ROW.id.",
	},
	{
		Name: "given", Only: Scaf, In: []string{Top, InScope, "group", "test"}, Kind: Setup,
		Usage:   "given [ROW =] TABLE {column: VALUE} | TABLE [{column: VALUE}, ...]",
		Meaning: "Is a setup that adds rows, and makes up the columns and parents that they leave out. With a name, it keeps its first row.",
	},
	{
		Name: "teardown", Only: Scaf, In: []string{Top, InScope, "group"}, Kind: Teardown,
		Usage:   "teardown `SQL`",
		Meaning: "Runs after the tests that it stands around.",
	},
	{
		Name: "test", Only: Scaf, In: []string{InScope, "group"}, Kind: Case,
		Usage:   `test "NAME" { $param: VALUE  column: VALUE }`,
		Meaning: "Runs the scope's query with these parameters, and checks the columns of its first row.",
	},
	{
		Name: "group", Only: Scaf, In: []string{InScope, "group"}, Kind: Group,
		Usage:   `group "NAME" { ... }`,
		Meaning: "Gathers tests that share setups.",
	},
	{
		Name: "assert", Only: Scaf, In: []string{"test"}, Kind: Assert,
		Usage:   "assert [`SQL` | Query($p: VALUE)] { EXPRESSION; ... }",
		Meaning: "Checks expressions over the first row of the test's query, or of another that runs after it.",
	},
	{
		Name: "expect", Only: Scaf, In: []string{"test"}, Kind: Expect,
		Usage:   "expect KIND ...",
		Meaning: "States the whole result of the test's query.",
	},
	{
		Name: "rows", Only: Scaf, In: afterExpect, Args: []Arg{rows},
		Usage:   "expect rows [{column: VALUE}, ...]",
		Meaning: "Expects these rows and no others, by the columns named.",
	},
	{
		Name: "unordered", Only: Scaf, In: afterExpect, Args: []Arg{{Shape: WordArg, What: "rows"}, rows},
		Usage:   "expect unordered rows [{column: VALUE}, ...]",
		Meaning: "Expects these rows and no others, in any order.",
	},
	{
		Name: "error", Only: Scaf, In: afterExpect, Args: []Arg{{Shape: StringArg, What: "a pattern for the message"}},
		Usage:   `expect error "PATTERN"`,
		Meaning: "Expects the query to fail with a message that matches.",
	},
	{
		Name: "code", Only: Scaf, In: afterExpect, Args: []Arg{{Shape: StringArg, What: "the code"}},
		Usage:   `expect code "CODE"`,
		Meaning: "Expects the query to fail with this SQLSTATE, MySQL error number, SQLite result code or Neo4j code.",
	},
	{
		Name: "notice", Only: Scaf, In: afterExpect, Args: []Arg{{Shape: StringArg, What: "a pattern for the notice"}},
		Usage:   `expect notice "PATTERN"`,
		Meaning: "Expects the server to send a notice or a warning that matches.",
	},
	{
		Name: "affected", Only: Scaf, In: afterExpect, Args: []Arg{{Shape: ValueArg, What: "a number of rows"}},
		Usage:   "expect affected N",
		Meaning: "Expects the last statement of the query to change this many rows.",
	},
	{
		Name: "index", Only: Scaf, In: afterExpect, Args: []Arg{{Shape: StringArg, What: "the index's name"}},
		Usage:   `expect index "NAME"`,
		Meaning: "Expects that the planner can narrow the query's search with this index, however few rows there are.",
	},
}
