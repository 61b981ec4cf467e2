package child

import (
	"os/exec"
	"syscall"
)

// dieWithParent keeps an endless query from outliving a test binary that was killed.
func dieWithParent(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}
