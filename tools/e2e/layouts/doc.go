// Package layouts tests migrations against programs: psql on the schemas of
// public applications, and sqitch through the lines that a refusal shows.
package layouts
