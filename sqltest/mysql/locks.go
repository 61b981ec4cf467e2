package mysql

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// lockStates are those of a connection that waits for a lock which is not InnoDB's.
var lockStates = regexp.MustCompile(`^(User lock|Waiting for .*(metadata|table level) lock)$`)

func (d *driver) Waiting(admin server.Conn, id string) (waiting bool, holders []string, err error) {
	all, err := listProcesses(admin)
	at := slices.IndexFunc(all, func(p process) bool { return p.id == id })
	if at < 0 {
		return false, nil, err
	}
	waiter := all[at]
	if lockStates.MatchString(waiter.state) {
		return true, nil, nil
	}
	// The tables of information_schema are a cache that is not renewed while anyone polls it. This report is live.
	report, err := server.QueryRow(admin, "SHOW ENGINE INNODB STATUS")
	if err != nil {
		return false, nil, err
	}
	transactions, err := parseTransactions(report[len(report)-1])
	if err != nil {
		return false, nil, err
	}
	own, isListed := transactions[id]
	if !isListed && !admin.(*conn).isMariaDB {
		// MySQL's report leaves out a transaction that has only read, though that can wait too, as under SERIALIZABLE.
		holders = readHolders(admin, holdersOnMySQL, id)
		return holders != nil, holders, nil
	}
	if !own.waits {
		return false, nil, nil
	}
	var suspects []string
	for _, p := range all {
		if p.database == waiter.database && p.id != id && transactions[p.id].holds {
			suspects = append(suspects, p.id)
		}
	}
	return true, findHolders(admin, id, suspects), nil
}

type transaction struct{ waits, holds bool }

var threadID = regexp.MustCompile(`(?m)^(?:MySQL|MariaDB) thread id (\d+),`)

// parseTransactions returns InnoDB's transactions by the IDs of their connections.
func parseTransactions(report string) (map[string]transaction, error) {
	// What comes before may describe the latest deadlock, in the same words.
	_, list, ok := strings.Cut(report, "\nLIST OF TRANSACTIONS FOR EACH SESSION:")
	if !ok {
		return nil, errors.New("the status of InnoDB has no list of transactions")
	}
	transactions := map[string]transaction{}
	for entry := range strings.SplitSeq(list, "\n---TRANSACTION ") {
		if at := threadID.FindStringSubmatchIndex(entry); at != nil {
			head := entry[:at[0]]
			transactions[entry[at[2]:at[3]]] = transaction{
				waits: strings.Contains(head, "\nLOCK WAIT "),
				holds: strings.Contains(head, " lock struct(s)") && !strings.Contains(head, "\n0 lock struct(s)"),
			}
		}
	}
	return transactions, nil
}

// These ask who blocks the connection whose ID follows.
const (
	holdersOnMariaDB = `SELECT DISTINCT holder.trx_mysql_thread_id FROM information_schema.innodb_lock_waits w
		JOIN information_schema.innodb_trx waiter ON waiter.trx_id = w.requesting_trx_id
		JOIN information_schema.innodb_trx holder ON holder.trx_id = w.blocking_trx_id
		WHERE waiter.trx_mysql_thread_id = `
	holdersOnMySQL = `SELECT DISTINCT holder.processlist_id FROM performance_schema.data_lock_waits w
		JOIN performance_schema.threads waiter ON waiter.thread_id = w.requesting_thread_id
		JOIN performance_schema.threads holder ON holder.thread_id = w.blocking_thread_id
		WHERE waiter.processlist_id = `
)

// readHolders gives nothing if the user may not run the query.
func readHolders(admin server.Conn, query, id string) (holders []string) {
	rows, _ := server.Query(admin, query+id)
	for _, row := range rows {
		holders = append(holders, row[0])
	}
	return holders
}

// findHolders returns those of suspects that a connection waits for, or nothing if that is not certain.
func findHolders(admin server.Conn, id string, suspects []string) []string {
	if len(suspects) <= 1 {
		return suspects
	}
	query := holdersOnMySQL
	if admin.(*conn).isMariaDB {
		query = holdersOnMariaDB
	}
	holders := readHolders(admin, query, id)
	return slices.DeleteFunc(suspects, func(suspect string) bool { return !slices.Contains(holders, suspect) })
}
