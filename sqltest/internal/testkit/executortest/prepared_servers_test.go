//go:build integration

package executortest

import "testing"

func TestPrepareOnPostgres(t *testing.T) {
	refused(t, "postgres", `CREATE TABLE t (n int NOT NULL); CREATE SCHEMA "A b"; CREATE TABLE "A b".u ();
		CREATE MATERIALIZED VIEW v AS SELECT 1; CREATE PROCEDURE wipe(int) LANGUAGE sql AS 'DELETE FROM t'`, `
query Wipe ´WITH gone AS (DELETE FROM t RETURNING n) SELECT * FROM gone -- a comment´
query Call ´CALL wipe($1)´
query Truncate ´TRUNCATE TABLE ONLY public.t, "A b".u RESTART IDENTITY CASCADE´
query Lock ´LOCK t IN ROW SHARE MODE´
query Refresh ´REFRESH MATERIALIZED VIEW CONCURRENTLY v WITH DATA´
query Notify ´NOTIFY changes´
query NoProcedure ´CALL gone($1)´
query NoTable ´TRUNCATE t, gone´
query NoIndex ´INSERT INTO t VALUES ($1) ON CONFLICT (n) DO NOTHING´
query WrongType ´SELECT * FROM t WHERE n = $1::text´
query Typo ´SELEC 1´`, "NoProcedure", "NoTable", "NoIndex", "WrongType", "Typo")
}

func TestPrepareOnMySQL(t *testing.T) {
	refused(t, "mysql", "CREATE TABLE t (n int NOT NULL)", `
query Wipe ´DELETE FROM t WHERE n > ? OR n = @variable´
query Truncate ´TRUNCATE t´
query NoColumn ´UPDATE t SET m = ?´
query NoColumnOnConflict ´INSERT INTO t VALUES (?) ON DUPLICATE KEY UPDATE m = 1´
query NoColumnInOrder ´DELETE FROM t ORDER BY m LIMIT ?´
query NoColumnInUpdateOrder ´UPDATE t SET n = ? ORDER BY m LIMIT 1´
query NoColumnInJoin ´UPDATE t JOIN t AS u USING (n) SET t.n = u.m´
query NoColumnInSelect ´INSERT INTO t (m) SELECT n FROM t´
query NoColumnInHaving ´SELECT n FROM t GROUP BY n HAVING m > ? ORDER BY n´
query NoColumnInValues ´REPLACE INTO t (n) VALUES (m)´
query Typo ´SELEC 1´`, "NoColumnInUpdateOrder", "NoColumnInJoin", "NoColumnInSelect", "NoColumnInHaving", "NoColumnInValues", "NoColumn", "NoColumnOnConflict", "NoColumnInOrder", "Typo")
}
