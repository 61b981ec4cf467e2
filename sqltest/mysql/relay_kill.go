package mysql

import (
	"regexp"
	"strconv"
	"sync"
	"sync/atomic"
)

// A client is greeted, with a connection id, before it has a connection to the server. It
// cancels a statement by sending KILL with that id on another connection, so there the id is replaced.
var (
	announced     sync.Map // uint32 → *relayed
	announcements atomic.Uint32
)

// announce gives r an id that is far above those of a server.
func announce(r *relayed) uint32 {
	const first, count = 0x7f000000, 1 << 24
	id := first + announcements.Add(1)%count
	announced.Store(id, r)
	return id
}

func (r *relayed) publishID(id string) { r.realID.Store(&id) }

var killStatement = regexp.MustCompile(`(?i)^(\s*kill\s+(?:(?:hard|soft)\s+)?(query\s+|connection\s+)?)(\d+)[\s;]*$`)

// withRealID returns sql, unless that is a KILL of an id which was announced to a client of the same database.
func (r *relayed) withRealID(sql string) string {
	match := killStatement.FindStringSubmatch(sql)
	if match == nil {
		return sql
	}
	id, _ := strconv.ParseUint(match[3], 10, 32)
	found, _ := announced.Load(uint32(id))
	victim, ok := found.(*relayed)
	if !ok || victim.to.Database != r.to.Database {
		return sql
	}
	if realID := victim.realID.Load(); realID != nil && *realID != "" {
		return match[1] + *realID
	}
	// It has given its connection back, so it runs nothing.
	if kind := match[2]; kind == "" || kind[0] == 'c' || kind[0] == 'C' {
		_ = victim.core.Socket.Close()
	}
	return "DO 0"
}
