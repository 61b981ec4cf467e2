package gotest

import (
	"context"
	"os"
	"os/exec"
)

// Talk runs the binary as it is, with input as its standard input, and hands each line of its
// output to emit. It kills the binary when ctx ends. The error is nil if that exits with status 0.
func (b Binary) Talk(ctx context.Context, input *os.File, emit func(line []byte)) error {
	lines := &LineWriter{Line: emit}
	defer lines.Flush()
	cmd := exec.CommandContext(ctx, b.Path, append([]string{"-test.paniconexit0"}, b.Flags...)...)
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = b.Dir, input, lines, lines
	cmd.Env = append(cmd.Environ(), b.Env...)
	return supervise(ctx, cmd, killAll, b.Linger)
}
