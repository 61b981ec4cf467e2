package server

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestIsLocalHost(t *testing.T) {
	for _, host := range []string{"localhost", "127.0.0.1", "127.1.2.3", "::1", "0.0.0.0", "/run/postgresql"} {
		assert.True(t, IsLocalHost(host), host)
	}
	for _, host := range []string{"postgres", "db.example.com", "192.0.2.7", "2001:db8::1", "localhost.example.com"} {
		assert.False(t, IsLocalHost(host), host)
	}
}
