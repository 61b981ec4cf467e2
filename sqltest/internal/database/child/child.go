// Package child runs a process that an engine talks to through its standard streams.
package child

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"
)

// maxComplaint bounds what is remembered of standard error.
const maxComplaint = 1 << 20

// A Process is a running child. Writes to it fail, and reads end, once it is gone.
type Process struct {
	In  io.WriteCloser
	Out *bufio.Reader

	cmd   *exec.Cmd
	pipes []*os.File
	end   func() error
	// reaped frees the thread that started the child.
	reaped func()

	mu      sync.Mutex
	changed sync.Cond
	stderr  []byte
	silent  bool // standard error has ended
}

// Start starts cmd.
func Start(cmd *exec.Cmd) (*Process, error) {
	p := &Process{cmd: cmd}
	p.changed.L = &p.mu
	p.end = sync.OnceValue(p.wait)
	in, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	p.In = in
	// Pipes of our own, since Wait would close those of exec before they are read to the end.
	for _, stream := range []*io.Writer{&cmd.Stdout, &cmd.Stderr} {
		r, w, err := os.Pipe()
		if err != nil {
			p.closePipes()
			return nil, err
		}
		defer w.Close()
		p.pipes, *stream = append(p.pipes, r), w
	}
	p.reaped, err = start(cmd)
	if err != nil {
		p.closePipes()
		return nil, err
	}
	p.Out = bufio.NewReader(p.pipes[0])
	go p.listen(p.pipes[1])
	return p, nil
}

func (p *Process) listen(stderr io.Reader) {
	buffer := make([]byte, 1024)
	for more := true; more; {
		n, err := stderr.Read(buffer)
		more = err == nil
		p.mu.Lock()
		p.stderr = append(p.stderr, buffer[:n]...)
		p.stderr = p.stderr[max(0, len(p.stderr)-maxComplaint):]
		p.silent = !more
		p.mu.Unlock()
		p.changed.Broadcast()
	}
}

// Complaints waits for a line of standard error that holds marker, and takes the lines before it.
func (p *Process) Complaints(marker string) (string, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for {
		before, rest, _ := strings.Cut(string(p.stderr), marker)
		if _, after, ok := strings.Cut(rest, "\n"); ok {
			p.stderr = []byte(after)
			return before[:strings.LastIndexByte(before, '\n')+1], nil
		}
		if p.silent {
			return "", io.ErrUnexpectedEOF
		}
		p.changed.Wait()
	}
}

// Watch kills the process if ctx ends before stop is called. stop reports whether it was spared.
func (p *Process) Watch(ctx context.Context) (stop func() bool) {
	return context.AfterFunc(ctx, p.Kill)
}

// Kill ends the process, and returns when it is gone.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill()
	_ = p.end()
}

// Finish closes the process's input and lets it exit by itself, within a bound.
func (p *Process) Finish() {
	_ = p.In.Close()
	defer time.AfterFunc(10*time.Second, p.Kill).Stop()
	_ = p.end()
}

func (p *Process) wait() error {
	err := p.cmd.Wait()
	p.reaped()
	// If the child was a wrapper script, its own child may hold the pipes open.
	defer time.AfterFunc(time.Second, p.closePipes).Stop()
	p.mu.Lock()
	for !p.silent {
		p.changed.Wait()
	}
	p.mu.Unlock()
	p.closePipes()
	return err
}

func (p *Process) closePipes() {
	for _, pipe := range p.pipes {
		_ = pipe.Close()
	}
}

// Lost ends a process that has stopped answering, and says what became of it.
func (p *Process) Lost() error {
	p.Finish()
	status := p.end()
	if status == nil {
		status = errors.New("exit status 0")
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	last := strings.TrimSpace(string(p.stderr[:min(len(p.stderr), 2000)]))
	if last == "" {
		return status
	}
	return fmt.Errorf("%w\n%s", status, last)
}
