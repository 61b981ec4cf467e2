package wire

import (
	"bytes"
	"net"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPacketsAroundTheSizeOfAFrame(t *testing.T) {
	near, far := net.Pipe()
	defer near.Close()
	sizes := []int{0, 1, maxFrame - 1, maxFrame, maxFrame + 1, 3}
	data := bytes.Repeat([]byte("abcdefg"), maxFrame/7+2)
	go func() {
		out := newPackets(far)
		for _, size := range sizes {
			out.write(data[:size])
		}
		_ = out.flush() // The reader notices.
	}()
	in := newPackets(near)
	for _, size := range sizes {
		packet, err := in.read()
		require.NoError(t, err)
		assert.True(t, bytes.Equal(data[:size], packet), size)
	}
	assert.EqualValues(t, len(sizes)+2, in.next)
}

func TestAHandshakeReadsAsItWasWritten(t *testing.T) {
	g := Greeting{version: "9.7.0", id: 7, flags: loginFlags | flagNoEOF, mariaDBFlags: 8, collation: 255, status: 2, plugin: sha2Plugin}
	salted := g
	salted.salt = bytes.Repeat([]byte("s"), saltSize)
	read, err := parseGreeting(salted.encode())
	require.NoError(t, err)
	assert.Equal(t, g, read)

	l := Login{User: "kim", Database: "app", flags: loginFlags, collation: 8, proof: make([]byte, 300), plugin: nativePlugin, attributes: []byte{1, 'a', 0}}
	packet := l.encode()
	login, err := parseLogin(packet)
	require.NoError(t, err)
	assert.Equal(t, l, login)
	for _, size := range []int{0, loginHeaderSize, loginHeaderSize + 100, len(packet) - 1} {
		_, err := parseLogin(packet[:size])
		assert.ErrorIs(t, err, ErrMalformed, size)
	}
}

func TestABindingRemembersTypesAndLongData(t *testing.T) {
	texts := func(e Execution) (all []string) {
		for _, v := range e.Values() {
			all = append(all, v.Text)
		}
		return all
	}
	start := PreparedCommand(ComExecute, 1, 0, 1, 0, 0, 0, 0)
	types := []byte{kindTiny, 0, kindShort, 0x80, kindDateTime, 0, kindTime, 0, kindBlob, 0}
	values := []byte{0xff, 0xff, 0xff, 4, 0xe8, 0x07, 5, 1, 8, 1, 1, 0, 0, 0, 2, 3, 4}
	want := []string{"-1", "65535", "2024-05-01 00:00:00", "-26:03:04", "ab"}

	b := Binding{Count: 5}
	_, err := b.Execute(slices.Concat(start, []byte{0}, values))
	require.ErrorIs(t, err, ErrMalformed, "no types yet")

	b.AddLongData(PreparedCommand(ComLongData, 1, 4, 0, 'a'))
	b.AddLongData(PreparedCommand(ComLongData, 1, 4, 0, 'b'))
	first, err := b.Execute(slices.Concat(start, []byte{1}, types, values))
	require.NoError(t, err)
	assert.Equal(t, want, texts(first))
	assert.Equal(t, []string{"ab", "-1"}, texts(first.Keep([]int{4, 0})))

	second, err := b.Execute(slices.Concat(start, []byte{0}, values, []byte{2, 'a', 'b'}))
	require.NoError(t, err)
	assert.Equal(t, want, texts(second))

	_, err = b.Execute(slices.Concat(start, []byte{0}, values, []byte{9, 'a'}))
	assert.ErrorIs(t, err, ErrMalformed, "a value is cut short")
}
