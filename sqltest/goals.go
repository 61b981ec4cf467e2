package sqltest

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/run/executor"
)

// checkGoals fails b for each goal that its figures miss.
func checkGoals(b *testing.B, goals model.Goals, rate float64, p99 time.Duration) {
	// Earlier rounds only find out how many iterations fit. The first is a single, cold one.
	if !isLastRound(b.N, b.Elapsed(), testFlag("benchtime")) {
		return
	}
	if rate < goals.Rate {
		fail(b, executor.Expectation, fmt.Sprintf("%s: too slow: %.4g queries a second, and @rate asks for %g", goals.Pos, rate, goals.Rate))
	}
	if goals.P99 > 0 && p99 > goals.P99 {
		fail(b, executor.Expectation, fmt.Sprintf("%s: too slow: the 99th percentile is %v, and @p99 allows %v", goals.Pos, p99, goals.P99))
	}
}

// maxIterations is where package testing stops, however little time they took.
const maxIterations = 1e9

// isLastRound reports whether a round is the one whose figures go test prints. benchtime is its flag, such as 1s or 100x.
func isLastRound(iterations int, took time.Duration, benchtime string) bool {
	// The flag has been parsed before, and what could not be parsed would count as zero: every round is then judged.
	if count, fixed := strings.CutSuffix(benchtime, "x"); fixed {
		wanted, _ := strconv.Atoi(count)
		return iterations >= wanted
	}
	wanted, _ := time.ParseDuration(benchtime)
	return took >= wanted || iterations >= maxIterations
}
