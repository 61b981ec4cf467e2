package sqltest

// growStack gives the calling goroutine, in one step, the stack that SQLite needs for a small query. Each case
// has a new goroutine, whose stack would otherwise be copied three times, the last time with dozens of frames
// on it. That took a sixth of the time of the row "scale" in docs/speed.md.
//
//go:noinline
func growStack() {
	var room [10 << 10]byte
	keepAlive(room[:])
}

// keepAlive stops the compiler from removing its argument.
//
//go:noinline
func keepAlive([]byte) {}
