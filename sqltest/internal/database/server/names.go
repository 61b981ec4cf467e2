package server

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"
	"time"
)

// Prefix starts the name of every database that we make. The whole name is
// sqltest_OWNER_LABEL_CHECK, where CHECK is a hash of the rest, so that a name
// which a person made up, or changed, is never taken for ours.
const Prefix = "sqltest_"

func newOwner() string {
	var id [6]byte
	_, _ = rand.Read(id[:]) // It does not fail.
	return hex.EncodeToString(id[:])
}

func ownerLock(owner string) string { return "sqltest.run." + owner }

func digest(text string, bytes int) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:bytes])
}

func databaseName(owner, label string) string {
	name := Prefix + owner + "_" + label
	return name + "_" + digest(name, 4)
}

func parseName(name string) (owner, label string, ours bool) {
	parts := strings.Split(name, "_")
	if len(parts) != 4 || name != databaseName(parts[1], parts[2]) {
		return "", "", false
	}
	return parts[1], parts[2], true
}

// IsOfBase reports whether a template holds migrations and fixtures alone, which a [Compacter] has
// compacted. A snapshot's label is a number, and an empty database has no template.
func IsOfBase(template string) bool {
	_, label, _ := parseName(template)
	return strings.Trim(label, "0123456789") != ""
}

func (s *session) newName() string { return databaseName(s.owner, fmt.Sprint(s.serial.Add(1))) }

// keepFor is how long a kept database stays, and a template that nothing uses.
const keepFor = 24 * time.Hour

// keepAgeingFor is for a template that only the runs of the next minutes will take up, and may use for long.
const keepAgeingFor = 2 * time.Hour

const notePrefix = "sqltest keeps this database until "

func keepNote(d time.Duration) string {
	return notePrefix + time.Now().Add(d).UTC().Format(time.RFC3339)
}

// keptUntil returns the time in a database's note, or the zero time.
func keptUntil(l Listing) time.Time {
	until, _ := time.Parse(time.RFC3339, strings.TrimPrefix(l.Note, notePrefix))
	return until
}
