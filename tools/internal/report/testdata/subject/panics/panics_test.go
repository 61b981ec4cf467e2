package panics

import "testing"

func TestPanics(t *testing.T) { panic("boom") }

func TestNeverRuns(t *testing.T) {}
