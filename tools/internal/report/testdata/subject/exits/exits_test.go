package exits

import (
	"os"
	"testing"
)

func TestWaits(t *testing.T) { t.Parallel() }

func TestExits(t *testing.T) { os.Exit(3) }
