package mysql

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// copyDatabase builds name from template's definitions and rows, since the server
// cannot copy a database. It handles all that Uncopyable lets pass.
func copyDatabase(admin server.Conn, name, template string) error {
	if err := server.Exec(admin, "USE "+quote(template)+"; "+exactSession); err != nil {
		return err
	}
	s, err := readSchema(admin)
	if err != nil {
		return err
	}
	if err := s.readColumns(admin); err != nil {
		return err
	}
	if err := create(admin, name, "COLLATE "+quote(s.collation)); err != nil {
		return err
	}
	if err := server.Exec(admin, "USE "+quote(name)); err != nil {
		return err
	}
	c := copier{admin, s, name}
	for _, t := range s.tables {
		if err := c.table(t, template); err != nil {
			return fmt.Errorf("copying table %s: %w", t.name, err)
		}
	}
	// Triggers come after the rows, which must not fire them.
	return c.programs(s.programs)
}

// A copier makes the objects of a schema in the database with the given name, which conn is in.
type copier struct {
	conn server.Conn
	from *schema
	name string
}

func (c copier) rename(sql string) string { return strings.ReplaceAll(sql, c.from.database, c.name) }

// analyzedFrom is the number of rows from which plans depend on statistics. The
// server would gather those of a new copy by itself, but only some seconds later.
const analyzedFrom = 1000

func (c copier) table(t *table, template string) (err error) {
	switch {
	case t.isGarbled():
		err = c.tableByLikeness(t, template)
	case len(t.floatDefaults) > 0:
		err = server.Exec(c.conn, c.rename(t.create), t.alter())
	default:
		err = server.Exec(c.conn, c.rename(t.create))
	}
	if err != nil {
		return err
	}
	fill := t.fill(template, "")
	if t.estimatedRows >= analyzedFrom && t.engine == "InnoDB" {
		fill += "; ANALYZE TABLE " + quote(t.name)
	}
	return server.Exec(c.conn, fill)
}

// The lines of SHOW CREATE TABLE that an ALTER TABLE can add, each with its name.
var (
	constraintLine = regexp.MustCompile("(?m)^  (CONSTRAINT (`(?:[^`]|``)+`) .*?),?$")
	keyLine        = regexp.MustCompile("(?m)^  ((?:[A-Z]+ )?KEY (`(?:[^`]|``)+`) .*?),?$")
)

// tableByLikeness copies a definition without its text. LIKE leaves out the foreign
// keys and the counter, and MySQL's renames the checks, so those take an ALTER.
func (c copier) tableByLikeness(t *table, template string) error {
	name := quote(t.name)
	made, err := server.QueryRow(c.conn, "CREATE TABLE "+name+" LIKE "+quote(template)+"."+name+"; SHOW CREATE TABLE "+name)
	if err != nil {
		return err
	}
	var changes []string
	if strings.Contains(t.create, " FOREIGN KEY (") {
		// A new foreign key would rename and move the index that was made for the old one, unless that is declared.
		for _, line := range keyLine.FindAllStringSubmatch(t.create, -1) {
			changes = append(changes, "DROP KEY "+line[2], "ADD "+line[1])
		}
	}
	for _, line := range constraintLine.FindAllStringSubmatch(made[1], -1) {
		if !strings.Contains(t.create, line[1]) {
			changes = append(changes, "DROP CONSTRAINT "+line[2])
		}
	}
	for _, line := range constraintLine.FindAllStringSubmatch(t.create, -1) {
		if !strings.Contains(made[1], line[1]) {
			changes = append(changes, "ADD "+c.rename(line[1]))
		}
	}
	if counter := counterOption.FindStringSubmatch(t.create); counter != nil {
		changes = append(changes, "AUTO_INCREMENT = "+counter[2])
	}
	if len(changes)+len(t.floatDefaults) == 0 {
		return nil
	}
	return server.Exec(c.conn, t.alter(changes...))
}

// programs makes them in passes, since a view may need another.
func (c copier) programs(programs []program) error {
	for len(programs) > 0 {
		var later []program
		var failure error
		for _, p := range programs {
			err := c.program(p)
			if err == nil {
				continue
			}
			failure = fmt.Errorf("copying %s %s: %w", strings.ToLower(p.kind), p.name, err)
			if p.kind != "VIEW" {
				return failure
			}
			later = append(later, p)
		}
		if len(later) == len(programs) {
			return failure
		}
		programs = later
	}
	return nil
}

var definerClause = regexp.MustCompile(`^(CREATE (?:ALGORITHM=\w+ )?)DEFINER=\S+ `)

// program makes p under the settings that it was made with. It leaves the session with those.
func (c copier) program(p program) error {
	// A routine's parameters and variables take the collation that the database had then.
	if p.databaseCollation != "" && p.databaseCollation != c.from.collation {
		if err := server.Exec(c.conn, "ALTER DATABASE COLLATE "+quote(p.databaseCollation)); err != nil {
			return err
		}
	}
	settings := fmt.Sprintf("SET sql_mode = '%s', character_set_client = '%s', collation_connection = '%s'", p.mode, p.charset, p.collation)
	sql := c.rename(p.create)
	err := server.Exec(c.conn, settings, sql)
	if isError(err, needsPrivilege) {
		// A user may be able to make the migrations' account, and yet not to make things in its name.
		err = server.Exec(c.conn, definerClause.ReplaceAllString(sql, "$1"))
	}
	if err != nil || slices.Contains([]string{"", c.from.collation}, p.databaseCollation) {
		return err
	}
	return server.Exec(c.conn, "ALTER DATABASE COLLATE "+quote(c.from.collation))
}
