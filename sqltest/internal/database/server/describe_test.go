package server

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestProduct(t *testing.T) {
	for version, want := range map[string]string{
		"PostgreSQL 13.16 (Debian 13.16-0+deb11u1) on x86_64-pc-linux-gnu": "PostgreSQL 13.16",
		"PostgreSQL 19beta1 on aarch64-apple-darwin":                       "PostgreSQL 19beta1",
		"11.8.9-MariaDB-0+deb13u1 from Debian":                             "MariaDB 11.8.9",
		"9.7.4-2":                                                          "MySQL 9.7.4",
	} {
		assert.Equal(t, want, product(version))
	}
}
