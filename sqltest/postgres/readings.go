package postgres

import "sync"

// readings holds the latest results of readStatements. Each statement is
// asked about before it runs and again for the restore, and tests repeat theirs.
var readings = struct {
	sync.Mutex
	bySQL map[string]reading
}{bySQL: map[string]reading{}}

// These bound its memory.
const maxReadings, maxReadingSize = 2000, 2000

// readingOf is readStatements, remembered. The caller must not change the result.
func readingOf(sql string) reading {
	if len(sql) > maxReadingSize {
		return readStatements(sql)
	}
	readings.Lock()
	defer readings.Unlock()
	r, found := readings.bySQL[sql]
	if found {
		return r
	}
	if len(readings.bySQL) == maxReadings {
		clear(readings.bySQL)
	}
	r = readStatements(sql)
	readings.bySQL[sql] = r
	return r
}
