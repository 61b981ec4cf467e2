package hazard

// maxDefinitions bounds the locks that one transaction gathers: the server has room for only so many.
const maxDefinitions = 50

// A Trial follows the statements of one case that is to be rolled back.
type Trial struct {
	// Bare says that the database held nothing when the case began. Only then is
	// the schema free to change: nothing is known of what new objects hide, and
	// some changes to old ones outlast a rollback.
	Bare bool

	// Own says that the case is in a transaction of its own, and Wrapped that it is in ours.
	Own, Wrapped bool

	readClock   bool
	definitions int
}

// Admit reports whether s, as the next statement, does as it would with no rollback to come.
func (t *Trial) Admit(s Statement) bool {
	if s.Has(Autocommit) {
		return false
	}
	if s.Has(Defines) {
		if t.definitions++; !t.Bare || s.Has(Clock) || t.definitions > maxDefinitions {
			return false
		}
	}
	switch {
	case t.Own:
		t.Own = s.Control != Rollback
		// On MySQL a second BEGIN commits.
		return s.Control != Begin
	case s.Control == Begin && !t.Wrapped:
		t.Own = true
		return true
	case s.Control != NoControl, s.Has(Clock) && t.readClock:
		return false
	}
	// One reading of the clock cannot show that it stands still.
	t.readClock = t.readClock || s.Has(Clock)
	t.Wrapped = true
	return true
}
