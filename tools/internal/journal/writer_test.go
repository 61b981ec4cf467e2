package journal

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWriteKeepsEveryLineHoweverItIsCut(t *testing.T) {
	want := []string{
		event("start p"), "", "plain text", "crlf\r", "nul\x00 and \xff\xfe", `{"torn":`, "[1]",
		event("output p - " + strings.Repeat("long ", 600_000)), strings.Repeat("x", 200_000), event("pass p"), "no newline",
	}
	path := tempPath(t)
	w := start(t, path, Options{})
	rng := rand.New(rand.NewPCG(1, 1))
	for text := []byte(strings.Join(want, "\n")); len(text) > 0; {
		n, err := w.Write(text[:min(len(text), rng.IntN(1<<rng.IntN(16)+1))])
		require.NoError(t, err)
		text = text[n:]
	}
	require.NoError(t, w.Finish(w.Verdict()))

	j := open(t, path)
	got, _ := read(t, j, Selection{Run: w.ID()})
	require.Len(t, got, len(want))
	for i := range want {
		if got[i] != want[i] {
			t.Errorf("line %d is %.40q, want %.40q", i, got[i], want[i])
		}
	}
	assert.Equal(t, Passed, runOf(t, j, w.ID()).Status)
}

func TestALineBeyondTheLimitIsKeptInPieces(t *testing.T) {
	if testing.Short() {
		t.Skip("writes 32 MiB")
	}
	path := tempPath(t)
	id := record(t, path, strings.Repeat("x", maxLine)+"rest")
	got, _ := read(t, open(t, path), Selection{Run: id})
	require.Len(t, got, 2)
	assert.Equal(t, maxLine, strings.Count(got[0], "x"))
	assert.Equal(t, "rest", got[1])
}

func TestAKeyedRunGoesOnFromItsPosition(t *testing.T) {
	path := tempPath(t)
	first := start(t, path, Options{Key: "build 7"})
	assert.Empty(t, first.Position())
	first.Append("1-0", []byte("a"), []byte("b\n"))
	require.NoError(t, first.Flush())
	first.Append("2-0")

	_, err := Start(path, Options{Key: "build 7"})
	assert.ErrorContains(t, err, "another process is recording run 1")
	require.NoError(t, first.Close())
	j := open(t, path)
	assert.Equal(t, Incomplete, runOf(t, j, 1).Status)

	assert.EqualValues(t, 2, record(t, path, "another run"))
	second := start(t, path, Options{Key: "build 7"})
	assert.EqualValues(t, 1, second.ID())
	assert.Equal(t, "2-0", second.Position())
	assert.Equal(t, Running, runOf(t, j, 1).Status)
	second.Append("3-0", []byte("c"))
	require.NoError(t, second.Finish(Passed))
	require.NoError(t, second.Close())

	got, _ := read(t, j, Selection{Run: 1})
	assert.Equal(t, []string{"a", "b", "c"}, got)
	assert.Equal(t, Passed, runOf(t, j, 1).Status)
}

func TestEventsResultsAndPositionShareATransaction(t *testing.T) {
	path := tempPath(t)
	w := start(t, path, Options{Key: "k"})
	w.Append("1", []byte(event("start p")))
	require.NoError(t, w.Flush())
	// The position is the last thing that a commit writes.
	conn := plain(t, path)
	require.NoError(t, conn.BusyTimeout(time.Minute))
	require.NoError(t, conn.Exec(`CREATE TRIGGER t BEFORE UPDATE OF position ON runs BEGIN SELECT raise(FAIL, 'no room'); END`))

	w.Append("2", []byte(event("pass p A")))
	assert.ErrorContains(t, w.Flush(), "no room")
	w.Append("3", []byte(event("pass p")))
	assert.Equal(t, Passed, w.Verdict(), "the verdict is the stream's, stored or not")
	assert.ErrorContains(t, w.Finish(Passed), "no room")

	assert.EqualValues(t, 1, count(t, conn, "events"))
	assert.EqualValues(t, 1, count(t, conn, "results"))
	assert.Equal(t, Incomplete, runOf(t, open(t, path), w.ID()).Status)
	assert.Equal(t, "1", start(t, path, Options{Key: "k"}).Position())
}

func TestALockedFileDelaysTheCallerForABoundedTime(t *testing.T) {
	defer func(d time.Duration) { busyLimit = d }(busyLimit)
	busyLimit = 50 * time.Millisecond
	path := tempPath(t)
	w := start(t, path, Options{})
	conn := plain(t, path)
	require.NoError(t, conn.BusyTimeout(time.Minute))
	require.NoError(t, conn.Exec(`BEGIN IMMEDIATE`))

	for range 100 {
		w.Line(make([]byte, batchBytes/10))
	}
	w.Line([]byte(event("fail p")))
	assert.Equal(t, Failed, w.Verdict())
	assert.ErrorContains(t, w.Finish(Failed), "locked")
}

func TestManyWritersCreateOneJournal(t *testing.T) {
	path := tempPath(t)
	var writers sync.WaitGroup
	for i := range 8 {
		writers.Go(func() {
			w, err := Start(path, Options{})
			assert.NoError(t, err)
			fmt.Fprintln(w, i)
			assert.NoError(t, w.Finish(Passed))
		})
	}
	writers.Wait()
	runs, err := open(t, path).Runs()
	require.NoError(t, err)
	require.Len(t, runs, 8)
	for _, run := range runs {
		assert.EqualValues(t, 1, run.Events)
	}
}

func TestANilWriterRecordsNothing(t *testing.T) {
	var w *Writer
	w.Line([]byte("x"))
	w.Append("1", []byte("x"))
	n, err := w.Write([]byte("x"))
	assert.Equal(t, 1, n)
	assert.NoError(t, err)
	assert.Empty(t, w.Position())
	assert.Zero(t, w.ID())
	assert.Equal(t, Incomplete, w.Verdict())
	assert.NoError(t, w.Flush())
	assert.NoError(t, w.Close())
}

func TestTheCommandLosesItsPasswords(t *testing.T) {
	path := tempPath(t)
	w := start(t, path, Options{Command: "report --redis redis://:s3@cret@h/0 -x=postgres://me:pw@h/db http://h:80/ a@b"})
	assert.Equal(t, "report --redis redis://:xxxxx@h/0 -x=postgres://me:xxxxx@h/db http://h:80/ a@b",
		runOf(t, open(t, path), w.ID()).Command)
}
