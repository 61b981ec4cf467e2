package child

import (
	"os/exec"
	"runtime"
	"syscall"
)

// start starts cmd so that it dies with this process: an endless query must not
// outlive a test binary that was killed. The caller calls reaped once it is gone.
//
// The kernel sends Pdeathsig when the thread that started the child ends, and
// Go ends a thread whenever a goroutine returns while locked to it. So the
// child is started from a thread that no other goroutine can get meanwhile.
func start(cmd *exec.Cmd) (reaped func(), err error) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	started, gone := make(chan error), make(chan struct{})
	go func() {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := cmd.Start()
		started <- err
		if err == nil {
			<-gone
		}
	}()
	return func() { close(gone) }, <-started
}
