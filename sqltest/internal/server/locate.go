package server

import (
	"context"

	"github.com/go-sqltest/sqltest/fixtures/containers"
)

// Locator returns an [Engine.Locate]. atURL and inContainer give the driver for
// a server, and the container counts as ready once that can connect.
func Locator[D Driver](
	container containers.Server, atURL func(string) (D, error), inContainer func(*containers.Container) (D, error),
) func(context.Context, string) (Source, error) {
	container.Ready = func(ctx context.Context, c *containers.Container) error {
		d, err := inContainer(c)
		if err != nil {
			return err
		}
		conn, err := d.Dial(ctx, Target{})
		if err == nil {
			conn.Close()
		}
		return err
	}
	return func(ctx context.Context, url string) (Source, error) {
		if url != "" {
			d, err := atURL(url)
			return Source{Driver: d}, err
		}
		c, err := containers.Start(ctx, container)
		if err != nil {
			return Source{}, err
		}
		d, err := inContainer(c)
		return Source{Driver: d, Hold: c.Keep}, err
	}
}
