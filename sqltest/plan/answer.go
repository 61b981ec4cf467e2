package plan

import "github.com/go-sqltest/sqltest/sqltest/internal/run/mockreply"

// An Answer is the call that a .scaf test makes and the reply that it expects.
// It is what fixtures/mockdb replays; tests use that package.
type Answer = mockreply.Answer

// AnswerOf returns the answer of the test called name, such as "BooksBy/unknown
// author". It refuses a test that is skipped, or that does not state enough.
func AnswerOf(file *File, name string) (*Answer, error) { return mockreply.Of(file, name) }
