//go:build integration && unix

package postgres

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/sqltest/internal/database/local"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/server"
)

// requireTLS gives a data folder a certificate, and lets nobody in without TLS.
func requireTLS(data string) error {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return err
	}
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	certificate, certificateErr := x509.CreateCertificate(rand.Reader, template, template, public, private)
	key, keyErr := x509.MarshalPKCS8PrivateKey(private)
	info, err := os.Stat(data)
	if err := errors.Join(certificateErr, keyErr, err); err != nil {
		return err
	}
	for name, content := range map[string][]byte{
		"server.crt":  pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}),
		"server.key":  pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}),
		"pg_hba.conf": []byte("hostssl all all 127.0.0.1/32 md5\n"),
	} {
		path := filepath.Join(data, name)
		err = errors.Join(err, os.WriteFile(path, content, 0o600), os.Chown(path, int(info.Sys().(*syscall.Stat_t).Uid), -1))
	}
	return err
}

func TestTheRelayReachesAServerThatNeedsTLS(t *testing.T) {
	recipe := installed
	recipe.Name = "postgres-tls"
	recipe.Prepare = func(ctx context.Context, w *local.Workspace, port int, password string) ([]string, error) {
		args, err := prepareCluster(ctx, w, port, password)
		return append(args, "-c", "ssl=on"), errors.Join(err, requireTLS(w.Data))
	}
	address := func(s *local.Server) string {
		return fmt.Sprintf("postgres://postgres:%s@%s/postgres?sslmode=require", s.Password, s.Addr)
	}
	recipe.Ready = func(ctx context.Context, s *local.Server) error {
		c, err := pgconn.Connect(ctx, address(s))
		if err != nil {
			return err
		}
		return c.Close(ctx)
	}
	s, err := local.Start(t.Context(), recipe, 0)
	require.NoError(t, err)
	t.Setenv("SQLTEST_POSTGRES_URL", address(s))

	r := newRelayed(t)
	var pids []string
	for range 2 {
		c := r.connect("")
		pids = append(pids, text(t, c, "SELECT pid FROM pg_stat_ssl WHERE ssl AND pid = pg_backend_pid()"))
		assert.Len(t, text(t, c, "repeat($1, 10)", strings.Repeat("x", 100_000)), 1_000_000)
		r.reopen()
	}
	assert.Equal(t, pids[0], pids[1])

	c := r.connect("").PgConn()
	c.Frontend().Send(&pgproto3.Query{String: "INSERT INTO t VALUES (1); SELECT pg_sleep(60)"})
	require.NoError(t, c.Frontend().Flush())
	r.awaitSleep(c.PID())
	require.NoError(t, r.Close())
	assert.NoError(t, server.Exec(r.direct, "BEGIN; LOCK t NOWAIT; COMMIT"))
}

// The answers are those of PgBouncer, by default and with ignore_startup_parameters.
func TestAPoolerIsRefused(t *testing.T) {
	// The secret's type depends on pgx's version, so the process and its secret are given as bytes.
	madeUp := &pgproto3.BackendKeyData{}
	require.NoError(t, madeUp.Decode([]byte{7, 0, 0, 0, 1, 2, 3, 4}))
	for name, answers := range map[string][][]pgproto3.BackendMessage{
		"it rejects our settings": {{&pgproto3.ErrorResponse{Severity: "FATAL", Code: "08P01", Message: "unsupported startup parameter: lock_timeout"}}},
		"it makes up a process": {
			{&pgproto3.AuthenticationOk{}, madeUp, &pgproto3.ReadyForQuery{TxStatus: 'I'}},
			{
				&pgproto3.RowDescription{Fields: make([]pgproto3.FieldDescription, 1)},
				&pgproto3.DataRow{Values: [][]byte{[]byte("42")}}, &pgproto3.ReadyForQuery{TxStatus: 'I'},
			},
		},
	} {
		listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
		require.NoError(t, err)
		go func() {
			socket, err := listener.Accept()
			if !assert.NoError(t, err) {
				return
			}
			defer socket.Close()
			for _, answer := range answers {
				_, _ = socket.Read(make([]byte, 4096))
				pooler := pgproto3.NewBackend(socket, socket)
				for _, m := range answer {
					pooler.Send(m)
				}
				assert.NoError(t, pooler.Flush())
			}
		}()
		d, err := newDriver("postgres://app@" + listener.Addr().String() + "/app?sslmode=disable")
		require.NoError(t, err)
		_, err = d.Dial(t.Context(), server.Target{})
		assert.ErrorIs(t, err, errPooler, name)
		require.NoError(t, listener.Close())
	}
}
