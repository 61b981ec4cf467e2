//go:build unix

package local

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// watchdog runs in the folder $0, for the run $1, with a linger time of $2 seconds.
//
// Its input is the pipe of leases, so cat returns when the last holder has gone,
// however that ended. rmdir fails once a user has joined, and none can join
// after it, so the two cannot race. The server is in the script's process group.
// It takes QUIT as the order to stop at once and free its shared memory.
const watchdog = `{
	idle=0
	while cat && [ -d ` + joinedDir + ` ]; do
		rm ` + joinedDir + `/* && idle=0
		if ! read -r linger <` + keepFile + `; then
			linger=0
			kill -0 "$1" && linger=$2
		fi
		[ "$idle" -ge "$linger" ] && rmdir ` + joinedDir + ` && break
		sleep 1
		idle=$((idle + 1))
	done
	trap '' TERM QUIT
	kill -s TERM 0
	kill -s QUIT 0
	for attempt in 1 2 3 4 5; do sleep 1; rm -rf "$0" && break; done
	kill -s KILL 0
} <&3 &`

// startWatchdog returns the first lease on dir, and the process group that ends when dir is removed.
func startWatchdog(dir string, linger time.Duration) (lease *os.File, group int, err error) {
	pipe := filepath.Join(dir, leasesFile)
	if err := errors.Join(unix.Mkfifo(pipe, 0o600), os.Mkdir(filepath.Join(dir, joinedDir), 0o700)); err != nil {
		return nil, 0, fmt.Errorf("preparing %s: %w", dir, err)
	}
	// Opened for one direction only, a pipe would wait for its other end.
	lease, err = os.OpenFile(pipe, os.O_RDWR, 0)
	if err != nil {
		return nil, 0, err
	}
	leases, err := os.Open(pipe)
	if err != nil {
		return nil, 0, errors.Join(err, lease.Close())
	}
	defer leases.Close()

	cmd := exec.Command("/bin/sh", "-c", watchdog, dir, strconv.Itoa(runPID), strconv.Itoa(int(linger.Seconds())))
	cmd.Dir, cmd.ExtraFiles, cmd.Env = dir, []*os.File{leases}, []string{"PATH=" + os.Getenv("PATH") + systemPath}
	// In a group of its own, it outlives Ctrl-C and a kill of the run's group.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := cmd.Run(); err != nil {
		return nil, 0, errors.Join(err, lease.Close())
	}
	return lease, cmd.Process.Pid, nil
}

// dismissWatchdog makes it clean up now, after a start that failed.
func dismissWatchdog(dir string, lease *os.File) {
	_ = os.RemoveAll(filepath.Join(dir, joinedDir)) // Otherwise it does after the linger time.
	_ = lease.Close()
}

func openLeases(dir string) (*os.File, error) {
	return os.OpenFile(filepath.Join(dir, leasesFile), os.O_WRONLY|syscall.O_NONBLOCK, 0)
}

// takeLease keeps the server in dir running until the result is closed.
func takeLease(dir string) (*os.File, error) {
	lease, err := openLeases(dir)
	if err != nil {
		return nil, err
	}
	if err := os.WriteFile(filepath.Join(dir, joinedDir, strconv.Itoa(os.Getpid())), nil, 0o600); err != nil {
		return nil, errors.Join(err, lease.Close())
	}
	return lease, nil
}

// abandoned reports whether dir has lost its watchdog, as after a reboot: nothing reads its pipe.
func abandoned(dir string) bool {
	lease, err := openLeases(dir)
	if err == nil {
		_ = lease.Close()
	}
	return errors.Is(err, syscall.ENXIO)
}
