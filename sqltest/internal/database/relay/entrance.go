package relay

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"sync"
	"time"
)

// An Entrance is one handle's way to the database.
type Entrance struct {
	relay    *Relay
	handle   string
	protocol Protocol
	password string
	life     context.Context
	end      context.CancelFunc
	// running counts the goroutines and calls that Close waits for.
	running sync.WaitGroup
	// pipes has the driver's end of the next connection within this process.
	pipes chan net.Conn

	mu       sync.Mutex
	listener net.Listener
	clients  map[*Client]struct{}
	// doubts are the errors of [Protocol.Serve].
	doubts []error
}

func newEntrance(r *Relay, handle string, protocol Protocol) *Entrance {
	e := &Entrance{relay: r, handle: handle, protocol: protocol, password: rand.Text(), clients: map[*Client]struct{}{}}
	e.life, e.end = context.WithCancel(context.Background())
	if protocol != nil {
		e.pipes = make(chan net.Conn)
		e.running.Go(e.acceptPipes)
	}
	return e
}

// Password is what a client must log in with.
func (e *Entrance) Password() string { return e.password }

// Address returns a URL or a DSN on loopback, the same one each time.
func (e *Entrance) Address() (string, error) {
	hostPort, err := e.listen()
	if err != nil {
		return "", err
	}
	return e.protocol.Address(hostPort, e.password), nil
}

// Dial connects a driver in this process. It must still log in.
func (e *Entrance) Dial(context.Context) (net.Conn, error) {
	drivers, open := <-e.pipes
	if !open {
		return nil, ErrEnded
	}
	return drivers, nil
}

// acceptPipes serves them from a goroutine of the entrance's own. Started by a caller
// within testing/synctest, one that reads from the server would stop the bubble's clock.
func (e *Entrance) acceptPipes() {
	defer close(e.pipes)
	for {
		ours, drivers := newPipe()
		select {
		case e.pipes <- drivers:
			e.serve(ours)
		case <-e.life.Done():
			return
		}
	}
}

func (e *Entrance) listen() (hostPort string, err error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.life.Err() != nil {
		return "", ErrEnded
	}
	if e.listener == nil {
		listener, err := e.listenOnNewPort()
		if err != nil {
			return "", fmt.Errorf("listening on loopback: %w", err)
		}
		e.listener = listener
		e.running.Go(func() { e.accept(listener) })
	}
	return e.listener.Addr().String(), nil
}

// usedAddresses are those that this process has given out, less their passwords.
var usedAddresses sync.Map

// listenOnNewPort avoids the ports that have led to the same database. A pool that an earlier
// test has left behind may log in as a user of its own, and then needs no password of ours.
func (e *Entrance) listenOnNewPort() (net.Listener, error) {
	const maxTries = 100
	config := net.ListenConfig{KeepAlive: -1}
	for try := 1; ; try++ {
		listener, err := config.Listen(e.life, "tcp4", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		_, used := usedAddresses.LoadOrStore(e.protocol.Address(listener.Addr().String(), ""), nil)
		if !used || try == maxTries {
			return listener, nil
		}
		_ = listener.Close()
	}
}

func (e *Entrance) accept(listener net.Listener) {
	for e.life.Err() == nil {
		socket, err := listener.Accept()
		switch {
		case err == nil:
			e.serve(socket)
		case !errors.Is(err, net.ErrClosed):
			// The process may be out of file descriptors for a moment.
			time.Sleep(10 * time.Millisecond)
		}
	}
}

// serve gives a socket to the protocol.
func (e *Entrance) serve(socket net.Conn) {
	c, err := e.admit(socket)
	if err != nil {
		_ = socket.Close()
		return
	}
	go func() {
		err := e.protocol.Serve(c)
		_ = socket.Close()
		e.dismiss(c, err)
	}()
}

// admit adds a client, which Close waits for until it is dismissed.
func (e *Entrance) admit(socket net.Conn) (*Client, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.life.Err() != nil {
		return nil, ErrEnded
	}
	c := &Client{Socket: socket, entrance: e, number: e.relay.clients.Add(1)}
	e.clients[c] = struct{}{}
	e.running.Add(1)
	return c, nil
}

func (e *Entrance) dismiss(c *Client, doubt error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	delete(e.clients, c)
	if doubt != nil {
		e.doubts = append(e.doubts, doubt)
	}
	e.running.Done()
}

func (e *Entrance) allClients() []*Client {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Collect(maps.Keys(e.clients))
}

// Close cuts off every client, in whatever state, and admits no other. It returns when none
// can still act on the database, and all their connections are back in the pool.
// After an error that is not certain, and the database must serve no other test.
func (e *Entrance) Close() error {
	e.cut()
	e.running.Wait()
	e.mu.Lock()
	defer e.mu.Unlock()
	return errors.Join(e.doubts...)
}

func (e *Entrance) cut() {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.end()
	if e.listener != nil {
		_ = e.listener.Close()
	}
	for c := range e.clients {
		if c.Socket != nil {
			_ = c.Socket.Close()
		}
	}
}
