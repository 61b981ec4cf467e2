package sqltest

import "time"

// Advance moves the time of [Config.Clock] by duration, which may be negative. It holds at once for all
// the database's connections, also for those in a transaction. Without a Clock, Advance ends the test.
func (d *Database) Advance(duration time.Duration) {
	test := d.inside().Test()
	if err := test.Lease.Advance(duration); err != nil {
		test.Fatal(err)
	}
}
