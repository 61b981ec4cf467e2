//go:build integration

package mysql

import (
	"bytes"
	"crypto/sha1"
	"crypto/subtle"
	"io"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/mysql/internal/wire"
)

// No client at hand has a call for this command, so the test writes the packets itself.
func TestChangeUser(t *testing.T) {
	r := newRig(t, items)
	socket, err := r.entrance.Dial(t.Context())
	require.NoError(t, err)
	defer socket.Close()
	read := func() []byte {
		header := make([]byte, 4)
		_, err := io.ReadFull(socket, header)
		require.NoError(t, err)
		packet := make([]byte, int(header[0])|int(header[1])<<8)
		_, err = io.ReadFull(socket, packet)
		require.NoError(t, err)
		return packet
	}
	exchange := func(number byte, packet []byte) []byte {
		_, err := socket.Write(append([]byte{byte(len(packet)), 0, 0, number}, packet...))
		require.NoError(t, err)
		return read()
	}
	greeting := read()
	_, afterVersion, _ := bytes.Cut(greeting, []byte{0})
	salt := slices.Concat(afterVersion[4:12], afterVersion[31:43])
	credentials := func(password string) []byte {
		once := sha1.Sum([]byte(password))
		twice := sha1.Sum(once[:])
		proof := sha1.Sum(slices.Concat(salt, twice[:]))
		subtle.XORBytes(proof[:], proof[:], once[:])
		return slices.Concat([]byte(r.driver.config.User+"\x00\x14"), proof[:], []byte(r.to.Database+"\x00"))
	}
	const ok, failed = byte(0), byte(0xff)
	// It asks for the protocol of 4.1, its login, and a database, in utf8mb4.
	header := append([]byte{0x08, 0x82, 0, 0, 0, 0, 0, 0, 45}, make([]byte, 23)...)
	require.Equal(t, ok, exchange(1, append(header, credentials(r.entrance.Password())...))[0])
	require.Equal(t, ok, exchange(0, wire.QueryCommand("DELETE FROM item WHERE id = (@n := 1)"))[0])

	require.Equal(t, ok, exchange(0, append([]byte{wire.ComChangeUser}, credentials(r.entrance.Password())...))[0])
	require.Equal(t, ok, exchange(0, wire.QueryCommand("UPDATE item SET name = COALESCE(@n, 'new')"))[0])
	assert.Equal(t, "new", r.names())
	assert.EqualValues(t, 1, r.held.Load())

	assert.Equal(t, failed, exchange(0, append([]byte{wire.ComChangeUser}, credentials("wrong")...))[0])
	assert.True(t, r.restore().Wrote)
	assert.Equal(t, "ab", r.names())
}
