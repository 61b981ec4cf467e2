package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/go-sqltest/sqltest/fixtures/containers"
	"github.com/go-sqltest/sqltest/sqltest/internal/database/local"
)

// A Provider has an engine's three ways to a server, each with the function that gives its driver.
type Provider[D Driver] struct {
	AtURL func(string) (D, error)

	Container   containers.Server
	InContainer func(*containers.Container) (D, error)

	Installed local.Recipe
	OnMachine func(*local.Server) (D, error)
}

// Locate is an [Engine.Locate].
func (p Provider[D]) Locate(ctx context.Context, url string) (Source, error) {
	if url != "" {
		d, err := p.AtURL(url)
		return Source{Driver: d, Origin: "at the URL that was given"}, err
	}
	switch choice := os.Getenv("SQLTEST_SERVER"); choice {
	case "":
		return p.startAny(ctx)
	case "container":
		return p.startContainer(ctx)
	case "local":
		source, err := p.startInstalled(ctx)
		if err != nil {
			return Source{}, fmt.Errorf("no %s server: %s is not set, SQLTEST_SERVER=local rules out a container, and %w",
				p.Container.Name, p.variable("URL"), err)
		}
		return source, nil
	default:
		return Source{}, fmt.Errorf("SQLTEST_SERVER is %q: give container or local, or leave it unset to try both", choice)
	}
}

func (p Provider[D]) variable(suffix string) string {
	return "SQLTEST_" + strings.ToUpper(p.Container.Name) + "_" + suffix
}

func (p Provider[D]) startAny(ctx context.Context) (Source, error) {
	if _, err := containers.Linger(); err != nil {
		return Source{}, err
	}
	source, containerErr := p.startContainer(ctx)
	// With a misspelled image, the tests would pass on another server than the one that the user chose.
	badImage := os.Getenv(p.variable("IMAGE")) != "" && !errors.Is(containerErr, containers.ErrNoDocker)
	if containerErr == nil || badImage || ctx.Err() != nil {
		return source, containerErr
	}
	source, err := p.startInstalled(ctx)
	if err != nil {
		return Source{}, fmt.Errorf("%w\nan installed server would do too, but %w", containerErr, err)
	}
	return source, nil
}

func (p Provider[D]) startContainer(ctx context.Context) (Source, error) {
	p.Container.Ready = ready(p.InContainer)
	c, err := containers.Start(ctx, p.Container)
	if err != nil {
		return Source{}, err
	}
	d, err := p.InContainer(c)
	origin := fmt.Sprintf("in a container of %s (%s)", cmp.Or(os.Getenv(p.variable("IMAGE")), p.Container.Image), p.variable("IMAGE"))
	return Source{Driver: d, Origin: origin, Hold: c.Keep}, err
}

func (p Provider[D]) startInstalled(ctx context.Context) (Source, error) {
	linger, err := containers.Linger()
	if err != nil {
		return Source{}, err
	}
	p.Installed.Ready = ready(p.OnMachine)
	s, err := local.Start(ctx, p.Installed, linger)
	if err != nil {
		return Source{}, err
	}
	d, err := p.OnMachine(s)
	return Source{Driver: d, Origin: "started from " + s.Program, Hold: s.Keep}, err
}

// ready returns a check that a new server takes connections.
func ready[S any, D Driver](driverFor func(S) (D, error)) func(context.Context, S) error {
	return func(ctx context.Context, server S) error {
		d, err := driverFor(server)
		if err != nil {
			return err
		}
		conn, err := d.Dial(ctx, Target{})
		if err == nil {
			conn.Close()
		}
		return err
	}
}
