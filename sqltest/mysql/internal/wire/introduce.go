package wire

import (
	"bytes"
	"context"
	"slices"

	"github.com/go-sql-driver/mysql"
)

// Introduce is [Dial] for a client whose password we do not know. It logs in as the
// client's own user, and passes on what the two say until the server has judged it.
func Introduce(ctx context.Context, config *mysql.Config, c *Client) (*Server, error) {
	return dial(ctx, config, func(s *Server) error {
		// The client's proof was made with our salt. Given a plugin that no user
		// has, the server asks for another proof, with a salt of its own.
		c.Login.plugin, c.Login.proof = "sqltest", nil
		l := c.Login
		if l.Database != "" {
			l.flags |= flagDatabase
		}
		if err := s.answerGreeting(l, c.Login); err != nil {
			return err
		}
		return s.passLogin(c)
	})
}

func (s *Server) passLogin(c *Client) error {
	for {
		packet, err := s.packets.read()
		switch {
		case err != nil:
			return err
		case len(packet) == 0:
			return ErrMalformed
		case packet[0] == headerError:
			return parseError(packet)
		case packet[0] == headerOK:
			s.welcome = slices.Clone(packet)
			return nil
		case bytes.Equal(packet, proofSuffices):
			c.packets.write(packet)
			continue
		}
		if err := c.packets.send(packet); err != nil {
			return err
		}
		answer, err := c.packets.read()
		if err != nil {
			return err
		}
		if err := s.packets.send(answer); err != nil {
			return err
		}
	}
}
