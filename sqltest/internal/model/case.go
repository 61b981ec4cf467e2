package model

// IsSnapshot reports whether the case compares a query's plan, and not its result.
func (c *Case) IsSnapshot() bool {
	_, ok := c.Steps[0].Check().(StoredPlan)
	return ok
}
