package bank

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
)

// DailyLimit is the most cents that an account may pay within a day.
const DailyLimit = 500

// ErrLimit refuses a payment that would go over [DailyLimit].
var ErrLimit = errors.New("the daily limit is reached")

// A Payment is a transfer that a customer has asked for.
type Payment struct {
	// Request is the customer's name for it. One that is sent again is not paid again.
	Request             string
	Payer, Payee, Cents int64
}

// Pay makes a payment once, unless it goes over the limit. It tries again after a conflict or a lost connection.
func Pay(ctx context.Context, db *sql.DB, p Payment) (err error) {
	const tries = 3
	for range tries {
		if err = tryToPay(ctx, db, p); err == nil || errors.Is(err, ErrLimit) {
			return err
		}
	}
	return fmt.Errorf("paying %s: %w", p.Request, err)
}

func tryToPay(ctx context.Context, db *sql.DB, p Payment) error {
	// At a lower level, two payments could each find room under the limit. TestPaymentsKeepToTheLimit shows how.
	tx, err := db.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelSerializable})
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // It fails after a commit.

	var isPaid bool
	var spent int64
	err = tx.QueryRowContext(ctx, `SELECT EXISTS (SELECT FROM transfer WHERE request = $1), coalesce(sum(cents), 0)
		FROM transfer WHERE payer = $2 AND made_at > now() - interval '1 day'`, p.Request, p.Payer).Scan(&isPaid, &spent)
	switch {
	case err != nil:
		return err
	case isPaid:
		// An earlier try has committed, and only its answer was lost. TestAPaymentIsMadeOnce shows that.
		return nil
	case spent+p.Cents > DailyLimit:
		return ErrLimit
	}
	_, err = tx.ExecContext(ctx, `INSERT INTO transfer (request, payer, payee, cents) VALUES ($1, $2, $3, $4)`, p.Request, p.Payer, p.Payee, p.Cents)
	if err != nil {
		return err
	}
	return tx.Commit()
}
