package migrations

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// We do not imitate the tools in this file. Their folders load where the files, run in the order of
// their names, give the same schema. Any other is refused, with the lines that run the tool itself.

const recipe = `%[1]s is for %[2]s, and reading it as plain files could give another schema: %[3]s. Write "@migrations go:migrate", and run the tool from a test file:

	func init() {
		sqltest.SetupURL("migrate", func(ctx context.Context, address string) error {
			%[4]s
			if out, err := cmd.CombinedOutput(); err != nil {
				return fmt.Errorf("%%w: %%s", err, out)
			}
			return nil
		}, %[5]q)
	}`

// Java's tools take the user and the password apart from the address.
const toJDBC = `u, err := url.Parse(address)
			if err != nil {
				return err
			}
			password, _ := u.User.Password()
			jdbc := "jdbc:postgresql://" + u.Host + u.Path
			`

// needsTool refuses the folder. command is the Go that sets cmd, and root is what the tool reads.
func (f *folder) needsTool(why, command, root string) {
	f.fail(recipe, f.Dir, f.layout.name, why, command, root)
}

const sqitchPlan = "sqitch.plan"

// sqitchRoot returns the way from the folder to its project's, or "".
func (f *folder) sqitchRoot() string {
	switch {
	case f.Has(sqitchPlan) && slices.Contains(f.Folders, "deploy"):
		return "."
	case path.Base(f.Dir) == "deploy" && f.exists("../"+sqitchPlan):
		return ".."
	}
	return ""
}

// psqlFeature finds a command or a quoted variable of psql, through which sqitch runs its files.
var psqlFeature = regexp.MustCompile(`(?m)^\s*\\\w|[\s(=]:['"]\w+['"]`)

func readSqitch(f *folder) []*model.Migration {
	root := f.sqitchRoot()
	var planned []string
	for line := range strings.Lines(f.text(path.Join(root, sqitchPlan))) {
		if fields := strings.Fields(line); len(fields) > 0 && !strings.ContainsAny(fields[0][:1], "%@#") {
			planned = append(planned, strings.TrimPrefix(fields[0], "+")+".sql")
		}
	}
	why := ""
	if root == "." || !slices.Equal(planned, f.scripts()) {
		why = sqitchPlan + " says which files run, and in which order"
	} else if name := f.firstMatch(psqlFeature); name != "" {
		why = name + " is written for psql"
	}
	if why != "" {
		f.needsTool(why, fmt.Sprintf(`cmd := exec.CommandContext(ctx, "sqitch", "--chdir", %q, "deploy", "db:"+address)`, f.path(root)), f.path(root))
		return nil
	}
	all := readPlain(f)
	for _, m := range all {
		if revert := "../revert/" + path.Base(m.File.Path); f.exists(revert) {
			m.Down = f.down(revert)
		}
	}
	return all
}

var (
	liquibaseClue = regexp.MustCompile(`(?i)^\s*--\s*liquibase formatted sql`)
	// liquibaseFeature finds what decides whether a changeset runs, what its text is, or where its transaction ends.
	liquibaseFeature = regexp.MustCompile(`(?im)^\s*--\s*(changeset\s.*\s(dbms:|ignore:true|failOnError:false|runWith:|runOrder:|endDelimiter:[^;\s]|(context\w*|labels):\S*@)` +
		`|precondition|ignoreLines|property\s|include(All)?\s+(file|path):)|\$\{|^\s*SET\s+LOCAL\b`)
	// liquibaseMark is no comment on MySQL, since no space follows the dashes.
	liquibaseMark    = regexp.MustCompile(`(?im)^--(liquibase|changeset|rollback|comment|validCheckSum)\b.*`)
	changelogFile    = regexp.MustCompile(`(?i)\.(xml|ya?ml|json)$`)
	changelogFeature = regexp.MustCompile(`\b(changeSet|preConditions|property|ignore|filter|resourceFilter|resourceComparator|minDepth)\b`)
	changelogScript  = regexp.MustCompile(`[\w.@-]+\.sql\b`)
)

// changelog returns the file in the folder or above it in which Liquibase finds the folder's files, or "".
func (f *folder) changelog() string {
	if f.Single {
		return ""
	}
	for _, name := range f.matching(changelogFile) {
		if strings.Contains(f.text(name), "databaseChangeLog") {
			return name
		}
	}
	for _, name := range f.changelogsAbove() {
		if text := f.text(name); strings.Contains(text, "databaseChangeLog") && strings.Contains(text, path.Base(f.Dir)) {
			return name
		}
	}
	return ""
}

func readLiquibase(f *folder) []*model.Migration {
	changelog, why := f.changelog(), ""
	if name := f.firstMatch(liquibaseFeature); name != "" {
		why = fmt.Sprintf("%s has %q", name, source.Shorten(strings.TrimSpace(liquibaseFeature.FindString(f.text(name))), 60))
		if changelog == "" {
			changelog = name
		}
	} else if changelog != "" && !f.listsInOrder(f.text(changelog)) {
		why = f.path(changelog) + " says what runs, and in which order"
	}
	if why != "" {
		command := `cmd := exec.CommandContext(ctx, "liquibase", "update", "--changelog-file", %q, "--url", jdbc, "--username", u.User.Username(), "--password", password)`
		f.needsTool(why, toJDBC+fmt.Sprintf(command, f.path(changelog)), path.Dir(f.path(changelog)))
		return nil
	}
	all := readPlain(f)
	for _, m := range all {
		withoutLiquibaseMarks(m)
	}
	return all
}

func withoutLiquibaseMarks(m *model.Migration) *model.Migration {
	part := &m.Sections[0].Parts[0]
	part.SQL = liquibaseMark.ReplaceAllStringFunc(part.SQL, func(line string) string { return strings.Repeat(" ", len(line)) })
	return m
}

// listsInOrder reports whether a changelog does no more than include the folder's scripts in the order of their names.
func (f *folder) listsInOrder(changelog string) bool {
	scripts := f.upScripts()
	if changelogFeature.MatchString(changelog) || len(scripts) == 0 {
		return false
	}
	listed := changelogScript.FindAllString(changelog, -1)
	if len(listed) == 0 && strings.Contains(changelog, "includeAll") {
		return slices.IsSorted(scripts) && slices.Equal(scripts, filter(f.withFilesBelow(), isScript))
	}
	return slices.Equal(listed, scripts)
}

var (
	graphileClue = regexp.MustCompile(`(?m)^--! Hash: sha1:`)
	// graphileFeature finds a placeholder, whose value is in the tool's settings.
	graphileFeature = regexp.MustCompile(`(?m)[^:\w]:[A-Z][A-Z0-9_]{2,}\b`)
)

func (f *folder) isGraphileRoot() bool {
	return slices.Contains(f.Folders, "committed") && (f.Has("current.sql") || slices.Contains(f.Folders, "current") || len(f.scripts()) == 0)
}

func readGraphile(f *folder) []*model.Migration {
	root, why := path.Dir(f.Dir), ""
	if f.isGraphileRoot() {
		root, why = f.Dir, "its migrations are in "+f.path("committed")+", which you may name instead"
	} else if name := f.firstMatch(graphileFeature); name != "" {
		why = name + " has placeholders"
	}
	if why != "" {
		command := "cmd := exec.CommandContext(ctx, \"npx\", \"graphile-migrate\", \"migrate\")\n\t\t\tcmd.Dir, cmd.Env = %q, append(os.Environ(), \"DATABASE_URL=\"+address)"
		f.needsTool(why, fmt.Sprintf(command, path.Dir(root)), root)
		return nil
	}
	return readPlain(f)
}

var flywayProgram = regexp.MustCompile(`^(V\d[\d._]*|R)__.*\.(java|kt|scala|groovy|class|sh|bash|py|ps1|bat|cmd)$`)

// refuseFlywayPrograms looks for migrations that are not SQL: in the folder, and where Maven and Gradle keep the code of its package.
func (f *folder) refuseFlywayPrograms() {
	if !f.Whole {
		return
	}
	places := []string{f.Dir}
	if before, after, found := strings.Cut("/"+f.Dir, "/resources/"); found {
		for _, language := range []string{"java", "kotlin", "scala", "groovy"} {
			places = append(places, strings.TrimPrefix(path.Join(before, language, after), "/"))
		}
	}
	for _, dir := range places {
		if name := f.findBelow(dir, flywayProgram); name != "" {
			command := `cmd := exec.CommandContext(ctx, "flyway", "migrate", "-url="+jdbc, "-user="+u.User.Username(), "-password="+password)`
			f.needsTool(name+" is a migration too, and not SQL", toJDBC+command, f.Dir)
			return
		}
	}
}

// firstMatch returns the first script whose text has pattern, or "".
func (f *folder) firstMatch(pattern *regexp.Regexp) string {
	for _, name := range f.upScripts() {
		if pattern.MatchString(f.text(name)) {
			return name
		}
	}
	return ""
}
