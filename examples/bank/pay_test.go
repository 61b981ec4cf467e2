//go:build integration

package bank_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/go-sqltest/sqltest/examples/bank"
	"github.com/go-sqltest/sqltest/sqltest"
)

// In config, ana has 1,000 cents.
var config = sqltest.Config{Engine: "postgres", Migrations: "migrations go:customers"}

func balance(t *testing.T, d *sqltest.Database, account int64) int {
	cents, err := bank.Balance(t.Context(), d.DB(), account)
	require.NoError(t, err)
	return int(cents)
}

func TestPaymentsKeepToTheLimit(t *testing.T) {
	t.Parallel()
	sqltest.EachOrder(t, config, func(t *testing.T, d *sqltest.Database) {
		pay := func(own *sqltest.Database, request string) error {
			return bank.Pay(t.Context(), own.DB(), bank.Payment{Request: request, Payer: ana, Payee: ben, Cents: 300})
		}
		var rent, food error
		d.Together(
			func(own *sqltest.Database) { rent = pay(own, "rent") },
			func(own *sqltest.Database) { food = pay(own, "food") },
		)
		require.Equal(t, 700, balance(t, d, ana))
		require.ElementsMatch(t, []error{nil, bank.ErrLimit}, []error{rent, food})
	})
}

func TestAPaymentIsMadeOnce(t *testing.T) {
	t.Parallel()
	sqltest.EachFault(t, config, func(t *testing.T, d *sqltest.Database) {
		var err error
		d.Faulty(func(own *sqltest.Database) {
			err = bank.Pay(t.Context(), own.DB(), bank.Payment{Request: "rent", Payer: ana, Payee: ben, Cents: 200})
		})
		require.NoError(t, err)
		require.Equal(t, 800, balance(t, d, ana))
	})
}
