package mysql

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/go-sqltest/sqltest/fixtures/containers"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/local"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// provider gives a server to a run that has no URL.
var provider = server.Provider[*driver]{
	AtURL:     newDriver,
	Container: container, InContainer: inContainer,
	Installed: installed, OnMachine: onMachine,
}

// throwaway are the settings of a server whose data nobody needs afterwards.
var throwaway = []string{
	"--skip-log-bin", "--innodb-flush-log-at-trx-commit=0", "--skip-innodb-doublewrite",
	// Native asynchronous I/O does not work on a folder in memory.
	"--innodb-use-native-aio=0", "--max-connections=200",
}

// container suits the images of both servers: MariaDB's reads MySQL's variables too.
var container = containers.Server{
	Name:     "mysql",
	Image:    "mariadb:11",
	Port:     3306,
	Env:      []string{"MYSQL_ROOT_PASSWORD={password}"},
	Args:     throwaway,
	InMemory: []string{"/var/lib/mysql"},
}

func asRoot(password, addr string) (*driver, error) {
	return newDriver(fmt.Sprintf("root:%s@tcp(%s)/", password, addr))
}

func inContainer(c *containers.Container) (*driver, error) {
	d, err := asRoot(c.Password, c.Addr)
	if err == nil {
		// The password comes from the container's own environment. Each image has only its own client.
		d.client = []string{"docker", "exec", "-it", c.Name, "sh", "-c",
			`MYSQL_PWD=$MYSQL_ROOT_PASSWORD exec "$(command -v mariadb || echo mysql)" -u root "$0"`}
	}
	return d, err
}

var installed = local.Recipe{
	Name:     "mysql",
	Programs: []string{"mysqld", "mariadbd"},
	Folders: []string{
		"/usr/sbin", "/usr/libexec", "/usr/local/mysql/bin",
		"/opt/homebrew/opt/mysql*/bin", "/opt/homebrew/opt/mariadb*/bin", "/usr/local/opt/mysql*/bin", "/usr/local/opt/mariadb*/bin",
	},
	Install: "install MySQL or MariaDB, as with apt-get install mariadb-server or brew install mysql",
	Init:    initData,
	Prepare: prepareData,
}

func onMachine(s *local.Server) (*driver, error) {
	d, err := asRoot(s.Password, s.Addr)
	if err == nil {
		// With -p the client would ask for the password.
		d.client = s.Client("MYSQL_PWD", slices.DeleteFunc(d.client, func(arg string) bool { return arg == "-p" })...)
	}
	return d, err
}

// localOptions are for every run of an installed server. Each of the two ignores the other's loose options.
// The paths are relative, since MariaDB's install script splits them at spaces.
func localOptions(w *local.Workspace) []string {
	return slices.Concat([]string{"--no-defaults", "--datadir=./" + filepath.Base(w.Data)}, throwaway, []string{
		// The default logs would be most of what is copied at each start.
		"--loose-innodb-log-file-size=32M", "--loose-innodb-redo-log-capacity=32M",
		"--character-set-server=utf8mb4", "--skip-name-resolve", "--loose-mysqlx=OFF",
		// The default folder belongs to the machine's own server.
		"--secure-file-priv=.",
	})
}

func initData(ctx context.Context, w *local.Workspace) error {
	version, err := w.Run(ctx, "", w.Program, "--no-defaults", "--version")
	if err != nil {
		return err
	}
	zones := "USE mysql;\n" + timeZones(ctx, w)
	if !strings.Contains(version, "MariaDB") {
		file, err := w.WriteFile("zones.sql", zones)
		if err != nil {
			return err
		}
		_, err = w.Run(ctx, "", w.Program, append(localOptions(w), "--initialize-insecure", "--init-file="+file)...)
		return err
	}
	install := w.Tool("mariadb-install-db", "mysql_install_db")
	if install == "" {
		return errors.New("there is no mariadb-install-db beside it")
	}
	// With --force it does not need the machine's name to resolve.
	if _, err := w.Run(ctx, "", install, append(localOptions(w), "--skip-test-db", "--force")...); err != nil {
		return err
	}
	_, err = w.Run(ctx, zones, w.Program, append(localOptions(w), "--bootstrap")...)
	return err
}

// timeZones returns the SQL that fills the tables of named time zones, as the
// official images do. It is "" on a machine that lacks the zones or the tool.
func timeZones(ctx context.Context, w *local.Workspace) string {
	sql, _ := w.Run(ctx, "", w.Tool("mariadb-tzinfo-to-sql", "mysql_tzinfo_to_sql"), "/usr/share/zoneinfo/")
	return sql
}

func prepareData(_ context.Context, w *local.Workspace, port int, password string) ([]string, error) {
	// Without name resolution, the root@localhost that has no password is only for the socket, in a private folder.
	file, err := w.WriteFile("init.sql", "DROP USER IF EXISTS root@'127.0.0.1';\n"+
		"CREATE USER root@'%' IDENTIFIED BY '"+password+"';\n"+
		"GRANT ALL ON *.* TO root@'%' WITH GRANT OPTION;\n")
	// The socket's path is relative to the data folder, since a whole one may be longer than sockets allow.
	return append(localOptions(w), "--init-file="+file, "--bind-address=127.0.0.1", "--port="+strconv.Itoa(port), "--socket=socket", "--pid-file=pid"), err
}
