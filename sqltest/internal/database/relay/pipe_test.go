package relay

import (
	"bytes"
	"io"
	"net"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAPipeCarriesMoreThanItHolds(t *testing.T) {
	a, b := newPipe()
	sent := bytes.Repeat([]byte("0123456"), pipeBuffer)
	go func() {
		_, err := a.Write(sent)
		assert.NoError(t, err)
		assert.NoError(t, a.Close())
	}()
	got, err := io.ReadAll(b)
	require.NoError(t, err)
	assert.True(t, bytes.Equal(sent, got))
	_, err = b.Write(sent)
	assert.ErrorIs(t, err, io.ErrClosedPipe)
}

func TestADeadlineOrCloseEndsAWaitOnAPipe(t *testing.T) {
	a, _ := newPipe()
	time.AfterFunc(time.Millisecond, func() { _ = a.SetDeadline(time.Now()) })
	n, err := a.Write(make([]byte, 2*pipeBuffer))
	assert.ErrorIs(t, err, os.ErrDeadlineExceeded)
	assert.LessOrEqual(t, n, pipeBuffer)

	require.NoError(t, a.SetDeadline(time.Now().Add(time.Millisecond)))
	_, err = a.Read(make([]byte, 1))
	assert.ErrorIs(t, err, os.ErrDeadlineExceeded)

	require.NoError(t, a.SetDeadline(time.Time{}))
	time.AfterFunc(time.Millisecond, func() { _ = a.Close() })
	_, err = a.Read(make([]byte, 1))
	assert.ErrorIs(t, err, net.ErrClosed)
}
