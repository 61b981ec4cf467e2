package mysql

import (
	"errors"
	"slices"
	"strings"

	"github.com/go-sql-driver/mysql"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/catalog"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/timetext"
)

// The server refuses to store 2024-05-01T10:00:00Z, and in a comparison it drops
// the zone. So such an argument is sent as the driver sends a time.Time, in UTC,
// but only where a time is wanted: in a text column it must stay as it is. The
// server does not tell the types of parameters, so the statement has to.

func isRFC3339(arg engine.Arg) bool {
	_, ok := timetext.ParseRFC3339(arg.Value.Text)
	return ok && arg.Value.Kind == engine.Text
}

func asDatetime(arg engine.Arg) engine.Arg {
	t, _ := timetext.ParseRFC3339(arg.Value.Text)
	arg.Value.Text = t.UTC().Format("2006-01-02 15:04:05.999999")
	return arg
}

// execWithTimes runs a statement that has arguments in RFC 3339.
func (c *conn) execWithTimes(s server.Statement, out server.Sink) error {
	columns, err := c.timeColumns(s.SQL)
	if err != nil {
		return err
	}
	s.Args = slices.Clone(s.Args)
	for i, context := range sqltext.Contexts(engine.MySQL, s.SQL) {
		if i < len(s.Args) && isRFC3339(s.Args[i]) && wantsTime(context, columns) {
			s.Args[i] = asDatetime(s.Args[i])
		}
	}
	// Where the statement names no column, as in CALL, the server's refusal names the value.
	for {
		err := c.exec(s, out)
		at := slices.IndexFunc(s.Args, func(arg engine.Arg) bool { return isRFC3339(arg) && refuses(err, arg) })
		if at < 0 {
			return err
		}
		s.Args[at] = asDatetime(s.Args[at])
	}
}

func refuses(err error, arg engine.Arg) bool {
	const wrongValue = 1292
	myErr, ok := errors.AsType[*mysql.MySQLError](err)
	return ok && myErr.Number == wrongValue && strings.Contains(myErr.Message, "value: '"+arg.Value.Text+"'")
}

// timeColumns tells of each column of the tables that sql names whether it holds times.
func (c *conn) timeColumns(sql string) (map[string]bool, error) {
	var names []string
	for t := range sqltext.Tokens(engine.MySQL, sql) {
		if t.Kind == sqltext.Word || t.Kind == sqltext.Name {
			names = append(names, lowerName(t))
		}
	}
	slices.Sort(names)
	schema, err := readCatalog(c, catalog.Columns, slices.Compact(names)...)
	if err != nil {
		return nil, errors.New("looking up the types of columns: " + err.Error())
	}
	columns := map[string]bool{}
	for _, t := range schema.Tables {
		for _, column := range t.Columns {
			name := strings.ToLower(column.Name)
			columns[name] = columns[name] || slices.Contains([]string{"date", "datetime", "timestamp"}, column.Type.Name)
		}
	}
	return columns, nil
}

// lowerName returns a name in lower case and without its quotes. A string keeps them, so it equals no name.
func lowerName(t sqltext.Token) string {
	if t.Kind == sqltext.Name {
		t.Text = sqltext.Unquote(engine.MySQL, t)
	}
	return strings.ToLower(t.Text)
}

var timeWords = strings.Fields(`date datetime timestamp time interval now current_timestamp current_date curdate utc_timestamp sysdate
	adddate addtime convert_tz date_add date_format date_sub datediff day dayname dayofmonth dayofweek dayofyear extract hour last_day
	microsecond minute month monthname quarter second subdate subtime timediff timestampadd timestampdiff to_days to_seconds
	unix_timestamp week weekday weekofyear year yearweek`)

func wantsTime(context sqltext.Context, columns map[string]bool) bool {
	if context.Column != "" {
		// One that no table has is an alias, and few of those are text that is compared with a time.
		isTime, known := columns[strings.ToLower(context.Column)]
		return isTime || !known
	}
	return slices.ContainsFunc(context.Tokens, func(t sqltext.Token) bool {
		name := lowerName(t)
		return columns[name] || slices.Contains(timeWords, name)
	})
}
