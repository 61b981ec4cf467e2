package scaffold

import (
	"go/format"
	"os"
	"path/filepath"
	"strings"
	"text/template"
)

// A goExample is a first test for an application that keeps its SQL in Go. It connects with the application's own driver.
type goExample struct {
	// Module is the driver's, and Import the package of it that the test imports.
	Module, Import string
	Engine         string
	// Driver is its name in database/sql. A driver of GORM's has none.
	Driver string
}

// goExamples are in the order of choice: a server before SQLite, which is often only its stand-in, and GORM before the driver below it.
var goExamples = []goExample{
	{"gorm.io/driver/postgres", "gorm.io/driver/postgres", "postgres", ""},
	{"github.com/lib/pq", "github.com/lib/pq", "postgres", "postgres"},
	{"github.com/jackc/pgx/v5", "github.com/jackc/pgx/v5/stdlib", "postgres", "pgx"},
	{"gorm.io/driver/mysql", "gorm.io/driver/mysql", "mysql", ""},
	{"github.com/go-sql-driver/mysql", "github.com/go-sql-driver/mysql", "mysql", "mysql"},
	{"github.com/glebarez/sqlite", "github.com/glebarez/sqlite", "sqlite", ""},
	{"gorm.io/driver/sqlite", "gorm.io/driver/sqlite", "sqlite", ""},
}

// chooseGoExample returns nil if the module requires none of the drivers itself.
func (o *options) chooseGoExample() (*goExample, error) {
	mod, err := readModule(o.root)
	if err != nil {
		return nil, err
	}
	for _, e := range goExamples {
		if r := requirement(mod, e.Module); r != nil && !r.Indirect && (o.engine == "" || o.engine == e.Engine) {
			o.sayf("found %s in go.mod: %s", e.Module, e.Engine)
			return &e, nil
		}
	}
	return nil, nil
}

const runtimePackage = ownModule + "/sqltest"

// draftGoExample returns the test for the package in dir, or an empty one if a test there uses sqltest already.
func (o *options) draftGoExample(e *goExample, dir string) (draft, error) {
	entries, _ := os.ReadDir(dir) // a folder that is not there has none
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		if !strings.HasSuffix(path, "_test.go") {
			continue
		}
		if text, _ := os.ReadFile(path); strings.Contains(string(text), `"`+runtimePackage+`"`) {
			o.sayf("kept %s", show(path))
			return draft{}, nil
		}
	}
	var text strings.Builder
	err := goExampleTemplate.Execute(&text, struct {
		*goExample
		Package, Runtime string
	}{e, packageName(dir), runtimePackage})
	if err != nil {
		return draft{}, err
	}
	formatted, err := format.Source([]byte(text.String()))
	return draft{path: freePath(filepath.Join(dir, "database_test.go"), nil), text: string(formatted)}, err
}

var goExampleTemplate = template.Must(template.New("").Parse(`package {{.Package}}_test

import (
	{{if .Driver}}"database/sql"{{end}}
	"testing"

	"{{.Runtime}}"
	_ "{{.Runtime}}/{{.Engine}}"
	{{if .Driver}}_ "{{.Import}}"{{else}}"{{.Import}}"
	"gorm.io/gorm"{{end}}
)

func TestWithADatabaseOfItsOwn(t *testing.T) {
	t.Parallel()
	// To start every test from your schema, register the code that makes it
	// with sqltest.Setup("migrate", ...), and add Migrations: "go:migrate".
	url := sqltest.URL(t, sqltest.Config{Engine: "{{.Engine}}"})
{{- if .Driver}}
	db, err := sql.Open("{{.Driver}}", url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })

	if _, err := db.Exec("CREATE TABLE person (name VARCHAR(40), age INTEGER)"); err != nil {
		t.Fatal(err)
	}
	if _, err := db.Exec("INSERT INTO person VALUES ('ada', 36), ('bram', 17)"); err != nil {
		t.Fatal(err)
	}
	var adults int
	if err := db.QueryRow("SELECT count(*) FROM person WHERE age >= 18").Scan(&adults); err != nil {
		t.Fatal(err)
	}
{{- else}}
	db, err := gorm.Open({{.Engine}}.Open(url))
	if err != nil {
		t.Fatal(err)
	}
	pool, err := db.DB()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = pool.Close() })

	type Person struct {
		ID, Age int
		Name    string
	}
	if err := db.AutoMigrate(&Person{}); err != nil {
		t.Fatal(err)
	}
	if err := db.Create([]Person{ {Name: "ada", Age: 36}, {Name: "bram", Age: 17} }).Error; err != nil {
		t.Fatal(err)
	}
	var adults int64
	if err := db.Model(&Person{}).Where("age >= ?", 18).Count(&adults).Error; err != nil {
		t.Fatal(err)
	}
{{- end}}
	if adults != 1 {
		t.Errorf("found %d adults, want 1", adults)
	}
}
`))
