//go:build !linux

package child

import "os/exec"

// start cannot tie the child's life to ours here: a child ends when it next reads its input.
func start(cmd *exec.Cmd) (reaped func(), err error) { return func() {}, cmd.Start() }
