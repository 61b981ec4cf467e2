package server

import "context"

// A Supply gives a relay its connections to one database, within the budget. Many goroutines use it at once.
type Supply interface {
	// Get waits for room. It returns a connection that looks new and was made for the same key, or else calls dial.
	// The key "" is for a connection that is just as [Driver.Dial] would make it.
	// The text of an error is for the relay's client.
	Get(ctx context.Context, key string, dial func(context.Context) (Conn, error)) (Conn, error)
	// Put takes back each connection that Get has given. One that is at rest, with no answer
	// outstanding, may be reset and given out again. Any other is closed.
	Put(c Conn, atRest bool)
}
