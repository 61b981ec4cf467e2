package relay

// KeepSetting has every statement run under the SET statement that current gives at that moment.
// It is called before any client comes in. Only MySQL's protocol heeds it.
func (r *Relay) KeepSetting(current func() string) { r.setting = current }

// Setting returns the SET statement that must hold for the client's next statement, or "".
// The protocol runs it first, unless it was the last one on that connection to the server.
func (c *Client) Setting() string {
	if current := c.entrance.relay.setting; current != nil {
		return current()
	}
	return ""
}
