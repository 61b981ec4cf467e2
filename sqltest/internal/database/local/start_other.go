//go:build !unix

package local

import (
	"context"
	"errors"
	"time"
)

func start(context.Context, Recipe, string, time.Duration) (*Server, error) {
	return nil, errors.New("an installed server can be started only on Linux, macOS and the BSDs")
}
