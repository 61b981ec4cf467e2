// Package queue tests "sqltest queue" from outside, with worker processes and a real Redis.
// The tests and benchmarks need the build tag integration, Linux, redis-server and
// iproute2, and root for their network namespaces.
package queue
