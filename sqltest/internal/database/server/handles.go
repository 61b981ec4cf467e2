package server

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
)

// A Lender is a Conn that can stand in for the first connection that a pool makes.
type Lender interface {
	// Lend returns the loan of a connection that was dialled for to.
	Lend(to Target) (Loan, error)
}

// A Loan is a connection, and the right to make more, in the hands of the user's code.
type Loan interface {
	Connector() driver.Connector
	// Lent is told of the pool that was made of the connector.
	Lent(pool *sql.DB)
	// End cuts every connection of the pool, and allows no new one. It reports
	// whether the lent connection can go on serving its owner.
	End() (intact bool)
}

// An Exposure is an address that the user's own driver has been given.
type Exposure interface {
	Address() string
	// Revoke makes the address useless, since a pool that was left open would connect again.
	// It may rename the database to spare. It returns the database's name, or "" if only dropping it will do.
	Revoke(admin Conn, spare string) (name string, err error)
}

// Pool implements [engine.Pooler].
func (d *database) Pool(context.Context) (*sql.DB, error) {
	connector, err := d.session.driver.Connector(d.target())
	if err != nil {
		return nil, err
	}
	return d.poolOf(connector)
}

func (d *database) poolOf(connector driver.Connector) (*sql.DB, error) {
	if d.connections == 0 {
		return nil, errors.New("the case reserved no connections for a pool")
	}
	d.visited.Store(true)
	d.handedOut = true
	pool := sql.OpenDB(patientConnector{connector, d.session})
	pool.SetMaxOpenConns(d.connections)
	pool.SetMaxIdleConns(d.connections)
	return pool, nil
}

// Lend implements [reuse.Lender].
func (d *database) Lend(ctx context.Context, role string) (*sql.DB, error) {
	to := d.target()
	to.Role = role
	if _, lends := d.clone.conn.(Lender); !lends {
		connector, err := d.session.driver.Connector(to)
		if err != nil {
			return nil, err
		}
		return d.poolOf(connector)
	}
	if err := d.connectAs(ctx, role); err != nil {
		return nil, err
	}
	loan, err := d.clone.conn.(Lender).Lend(to)
	if err != nil {
		return nil, notRejection(err)
	}
	d.loan = loan
	pool, err := d.poolOf(loan.Connector())
	if err == nil {
		loan.Lent(pool)
	}
	return pool, err
}

// connectAs replaces the first connection, unless it was dialled for the role. A role
// that was only set would be lost to RESET ROLE, and with it row-level security.
func (d *database) connectAs(ctx context.Context, role string) (err error) {
	c := d.clone
	if c.conn != nil && c.role == role {
		return nil
	}
	c.disconnect()
	to := d.target()
	to.Role = role
	c.conn, err = d.session.dial(ctx, to)
	if err != nil {
		return fmt.Errorf("connecting to the %s server: %w", d.session.engine.Name, err)
	}
	c.role = role
	return nil
}

// Address implements [reuse.Addressable].
func (d *database) Address(_ context.Context, role string) (string, error) {
	to := d.target()
	to.Role = role
	err := d.session.onSeat(pingLimit, func(admin Conn) (err error) {
		d.exposure, err = d.session.driver.Expose(admin, to)
		return err
	})
	if err != nil {
		return "", err
	}
	d.visited.Store(true)
	return d.exposure.Address(), nil
}

// takeBack ends what the user's code was given, and leaves the clone connected if it is fit for a restore.
func (d *database) takeBack() error {
	s, c := d.session, d.clone
	if d.loan != nil && !d.loan.End() {
		c.disconnect()
	}
	if d.exposure != nil && !d.kept {
		var name string
		err := s.onSeat(pingLimit, func(admin Conn) (err error) {
			name, err = d.exposure.Revoke(admin, s.newName())
			return err
		})
		// It may have been renamed before the error.
		c.name = cmp.Or(name, c.name)
		if err != nil {
			return err
		}
		if name == "" {
			d.spoilt = "the server's user cannot take its address back"
		}
	}
	if c.conn == nil && d.spoilt == "" && d.loan != nil {
		return d.connectAs(s.life, "")
	}
	return nil
}

// A patientConnector waits while the server is full.
type patientConnector struct {
	driver.Connector
	session *session
}

func (p patientConnector) Connect(ctx context.Context) (c driver.Conn, err error) {
	err = p.session.whileFull(ctx, func(ctx context.Context) error {
		c, err = p.Connector.Connect(ctx)
		return err
	})
	return c, err
}
