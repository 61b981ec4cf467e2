package server

import (
	"net/netip"
	"strings"
)

// IsLocalHost reports whether host, a name, an IP address or the path of a socket, means the machine on which it is used.
func IsLocalHost(host string) bool {
	if ip, err := netip.ParseAddr(host); err == nil {
		return ip.IsLoopback() || ip.IsUnspecified()
	}
	return strings.EqualFold(host, "localhost") || strings.HasPrefix(host, "/") || strings.HasPrefix(host, "@")
}
