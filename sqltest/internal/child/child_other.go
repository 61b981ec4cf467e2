//go:build !linux

package child

import "os/exec"

// dieWithParent has no equivalent here: a child ends when it next reads its input.
func dieWithParent(*exec.Cmd) {}
