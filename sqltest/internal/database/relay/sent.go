package relay

// OwnHandle is the name of an entrance for what sqltest itself sends to a test's database.
const OwnHandle = "sqltest"

// IsApplications reports whether the application has run s as SQL of its own: not to control
// a transaction, not only to prepare it, and not from its driver or from sqltest.
func (s *Statement) IsApplications() bool { return s.Kind == Ordinary && s.Handle != OwnHandle }
