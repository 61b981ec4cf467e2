//go:build integration

package seedtest

import (
	"bufio"
	"context"
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/engine"
	_ "github.com/go-sqltest/sqltest/sqltest/mysql"
	_ "github.com/go-sqltest/sqltest/sqltest/postgres"
)

func TestFixturesOnServers(t *testing.T) {
	for _, name := range []string{"postgres", "mysql"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			checkLoading(t, name)
			checkFaults(t, name)
		})
	}
}

func TestFixturesLeavePostgresAsItWas(t *testing.T) {
	d := open(t, "postgres")
	d.rows(`CREATE SCHEMA shop;
		CREATE TABLE shop."Odd ""name" (id int GENERATED ALWAYS AS IDENTITY, n serial, "a;b" text[], team int REFERENCES team);
		ALTER TABLE team ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY`)
	require.Empty(t, d.load(folder{
		`shop.Odd "name.yml`: `- {id: 5, n: 8, "a;b": [x, 'y"z', null], team: 1}`,
		"team.csv":           "id,name\n1,a",
		"z.sql":              "INSERT INTO public.person (id) VALUES (41)",
	}.fs()))
	assert.Equal(t, `5|8|y"z`+"\n6|9|NULL", d.rows(`INSERT INTO shop."Odd ""name" DEFAULT VALUES; SELECT id, n, "a;b"[2] FROM shop."Odd ""name"`))
	assert.Equal(t, "42", d.rows("INSERT INTO person DEFAULT VALUES RETURNING id"))
	assert.Equal(t, "0|1", d.rows("SELECT count(*), (SELECT count(*) FROM pg_class WHERE relforcerowsecurity) FROM pg_constraint WHERE condeferrable"))
}

// writeOrders returns the path of a CSV file of many rows, alone in its folder.
func writeOrders(b *testing.B, rows int) string {
	path := filepath.Join(b.TempDir(), "orders.csv")
	f, err := os.Create(path)
	require.NoError(b, err)
	out := bufio.NewWriter(f)
	fmt.Fprintln(out, "id,customer,note,total,placed")
	for id := 1; id <= rows; id++ {
		fmt.Fprintf(out, "%d,customer %d,\"two, please\",%d.50,2024-03-%02d 10:00:00\n", id, id%977, id%500, id%28+1)
	}
	require.NoError(b, out.Flush())
	require.NoError(b, f.Close())
	return path
}

const createOrders = "DROP TABLE IF EXISTS orders; CREATE TABLE orders (id int PRIMARY KEY, customer varchar(40), note text, total decimal(8, 2), placed timestamp)"

var bulkLoaders = map[string]func(db *sql.DB, path string) error{
	"postgres": func(db *sql.DB, path string) error {
		f, err := os.Open(path)
		if err != nil {
			return err
		}
		defer f.Close()
		conn, err := db.Conn(context.Background())
		if err != nil {
			return err
		}
		defer conn.Close()
		return conn.Raw(func(raw any) error {
			_, err := raw.(*stdlib.Conn).Conn().PgConn().CopyFrom(context.Background(), f, "COPY orders FROM stdin (FORMAT csv, HEADER)")
			return err
		})
	},
	"mysql": func(db *sql.DB, path string) error {
		mysql.RegisterLocalFile(path)
		_, err := db.Exec(`LOAD DATA LOCAL INFILE '` + path + `' INTO TABLE orders FIELDS TERMINATED BY ',' OPTIONALLY ENCLOSED BY '"' IGNORE 1 LINES`)
		return err
	},
}

// BenchmarkCSV loads 100,000 rows, in turn with the server's own loader. It compares the best time of each.
func BenchmarkCSV(b *testing.B) {
	for name, bulkLoad := range bulkLoaders {
		b.Run(name, func(b *testing.B) {
			d, path := openWith(b, name, engine.Spec{Connections: 1}), writeOrders(b, 100_000)
			pool, err := d.Database.(engine.Pooler).Pool(context.Background())
			require.NoError(b, err)
			defer pool.Close()
			timed := func(load func()) time.Duration {
				d.rows(createOrders)
				start := time.Now()
				load()
				took := time.Since(start)
				require.Equal(b, "100000", d.rows("SELECT count(*) FROM orders"))
				return took
			}
			ours, theirs := time.Hour, time.Hour
			for b.Loop() {
				ours = min(ours, timed(func() { require.Empty(b, d.load(os.DirFS(filepath.Dir(path)))) }))
				theirs = min(theirs, timed(func() { require.NoError(b, bulkLoad(pool, path)) }))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(ours.Seconds()*1000, "ms")
			b.ReportMetric(theirs.Seconds()*1000, "bulk-ms")
			b.ReportMetric(float64(ours)/float64(theirs), "times-bulk")
		})
	}
}

func BenchmarkCSVMemory(b *testing.B) {
	for _, rows := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			d, path := open(b, "postgres"), writeOrders(b, rows)
			watcher := &heapWatcher{Database: d.Database}
			d.Database = watcher
			for b.Loop() {
				d.rows(createOrders)
				require.Empty(b, d.load(os.DirFS(filepath.Dir(path))))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(watcher.peak)/(1<<20), "live-MiB")
		})
	}
}
