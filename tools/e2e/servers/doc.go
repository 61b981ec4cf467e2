// Package servers tests the PostgreSQL and MySQL engines as a user meets them:
// in generated tests, on servers that are full, killed or in containers. The
// tests have the build tag "integration", and need the images of .ci/images.
package servers
