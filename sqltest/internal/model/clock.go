package model

import (
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/text/source"
)

// A Clock is a time at which the database's clock stands still.
type Clock struct {
	Pos  source.Pos
	Time time.Time
}

// Clocks returns the clock of the file and those of its cases. It is empty if all run in real time.
func (f *File) Clocks() []*Clock {
	var clocks []*Clock
	if f.Clock != nil {
		clocks = append(clocks, f.Clock)
	}
	for n := range f.Root.Cases() {
		if n.Case.Clock != nil {
			clocks = append(clocks, n.Case.Clock)
		}
	}
	return clocks
}
