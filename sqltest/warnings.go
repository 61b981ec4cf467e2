package sqltest

import (
	"sync"
	"testing"

	"github.com/go-sqltest/sqltest/sqltest/internal/model"
	"github.com/go-sqltest/sqltest/sqltest/internal/schema/migrations"
)

// warned holds the engine and the migrations of each Config that a test has looked at.
var warned sync.Map

// logWarnings says where the tool of a Config's migrations would refuse them, in the first test that has them.
func logWarnings(t testing.TB, config Config, file *model.File) {
	if _, done := warned.LoadOrStore([2]string{config.Engine, config.Migrations}, true); done {
		return
	}
	for _, w := range migrations.Warnings(file.Migrations, model.Dialects[file.Root.Database.Engine]) {
		t.Logf("%s: warning: %s", w.Pos, w.Message)
	}
}
