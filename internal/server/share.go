package server

import (
	"net"
	"net/http"
	"net/netip"
	"slices"
	"sync"
)

// maxPerAddress leaves most HTTP connections to others, /healthz among them, whatever one client does.
const maxPerAddress = MaxHTTPConnections / 4

// fairShare closes the HTTP connections of an address that has too many. Loopback and
// proxies speak for many clients, so they are not counted.
type fairShare struct {
	proxies []netip.Prefix

	mu   sync.Mutex
	open map[netip.Addr]int
}

// track is an http.Server's ConnState.
func (f *fairShare) track(conn net.Conn, state http.ConnState) {
	addr := conn.RemoteAddr().(*net.TCPAddr).AddrPort().Addr().Unmap()
	if addr.IsLoopback() || slices.ContainsFunc(f.proxies, func(p netip.Prefix) bool { return p.Contains(addr) }) {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	switch state {
	case http.StateNew:
		if f.open[addr]++; f.open[addr] > maxPerAddress {
			_ = conn.Close()
		}
	case http.StateClosed, http.StateHijacked:
		if f.open[addr]--; f.open[addr] == 0 {
			delete(f.open, addr)
		}
	}
}
