package main

import (
	"fmt"
	"os"
	"testing"
)

func TestPasses(t *testing.T) {}

func TestMain(m *testing.M) {
	m.Run()
	fmt.Println("a leak was found")
	os.Exit(1)
}
