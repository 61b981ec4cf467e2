package clock

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	"github.com/go-sqltest/sqltest/sqltest/internal/text/sqltext"
)

var mysql = Method{
	InSession: setTimestamp,
	translate: translateMySQL,
	earliest:  time.Unix(1, 0).UTC(),
	latest:    time.Unix(math.MaxInt32-1, 0).UTC(),
}

func setTimestamp(t time.Time) string {
	if t.IsZero() {
		return "SET timestamp = DEFAULT"
	}
	// The server makes a real of it and may cut that off, so the last digit keeps it from losing a microsecond.
	return fmt.Sprintf("SET timestamp = %d.%06d3", t.Unix(), t.Nanosecond()/1000)
}

var (
	mayNeedChange = regexp.MustCompile(`(?i)sysdate|schedule`)
	callsSysdate  = regexp.MustCompile(`(?i)\bsysdate\s*\(`)
)

// translateMySQL turns SYSDATE into NOW.
func translateMySQL(sql string) Translation {
	if !mayNeedChange.MatchString(sql) {
		return Translation{SQL: sql}
	}
	c, s := sqltext.Read(engine.MySQL, sql), splicer{sql: sql}
	// aliases are by the last token of their item.
	aliases := map[int]string{}
	for i, t := range c.Tokens {
		switch {
		case isSysdate(c, i):
			s.replace(t.Offset, t.End(), "NOW")
		case t.IsAny("select", "returning"):
			addAliases(aliases, c, i)
		case t.Kind == sqltext.String && callsSysdate.MatchString(t.Text):
			s.miss("SYSDATE() in a string, if that is run as SQL; write NOW()")
		case c.Phrase(i, "on schedule") != "":
			s.miss("the schedule of an event")
		}
		if alias, ok := aliases[i]; ok {
			s.replace(t.End(), t.End(), " AS `"+strings.ReplaceAll(alias, "`", "``")+"`")
		}
	}
	return s.translation()
}

func isSysdate(c sqltext.Cursor, i int) bool {
	return c.Is(i, "sysdate") && c.Is(i+1, "(") && !c.Is(i-1, ".")
}

var (
	selectOptions = strings.Fields(`all distinct distinctrow high_priority straight_join sql_small_result sql_big_result
		sql_buffer_result sql_cache sql_no_cache sql_calc_found_rows`)
	itemEnds = strings.Fields(`, ; from into where group having window order limit union except intersect for lock on with returning`)
	// These leave an expression open, so a name or a string after one is no alias.
	operators = strings.Fields(`and or xor not is like regexp rlike escape between div mod collate binary interval date time timestamp`)
	units     = strings.Fields(`microsecond second minute hour day week month quarter year second_microsecond minute_microsecond
		minute_second hour_microsecond hour_second hour_minute day_microsecond day_second day_minute day_hour year_month`)
)

// addAliases keeps the names of the columns that follow the token at start: without an alias, a column is named by its SQL.
func addAliases(aliases map[int]string, c sqltext.Cursor, start int) {
	longest := 255
	if c.Is(0, "create", "alter") {
		// A view makes up a name in place of a longer one.
		longest = 64
	}
	for first := c.Skip(start+1, selectOptions...); ; {
		end := c.FindOutside(first, itemEnds...)
		changes := false
		for i := first; i < end; i++ {
			changes = changes || isSysdate(c, i)
		}
		if changes && !hasAlias(c, first, end-1) && len(c.Text(first, end-1)) <= longest {
			aliases[end-1] = c.Text(first, end-1)
		}
		if !c.Is(end, ",") {
			return
		}
		first = end + 1
	}
}

// hasAlias reports whether the item from first through last ends in one.
func hasAlias(c sqltext.Cursor, first, last int) bool {
	end, before := c.At(last), c.At(last-1)
	switch {
	case before.Is("as"):
		return true
	case !end.IsName() && end.Kind != sqltext.String, end.Is("end"):
		return false
	case end.IsAny(units...) && !before.IsAny(units...) && c.FindOutside(first, "interval") < last:
		return false
	}
	return before.Is(")") || before.Kind != sqltext.Symbol && !before.IsAny(operators...)
}
