package server

import (
	"net"
	"net/http"
	"net/netip"
	"testing"
)

type fakeConn struct {
	net.Conn
	from   string
	closed bool
}

func (c *fakeConn) RemoteAddr() net.Addr { return &net.TCPAddr{IP: net.ParseIP(c.from)} }
func (c *fakeConn) Close() error         { c.closed = true; return nil }

func TestOneAddressCannotHoldEveryHTTPConnection(t *testing.T) {
	share := &fairShare{proxies: []netip.Prefix{netip.MustParsePrefix("192.0.2.9/32")}, open: map[netip.Addr]int{}}
	admitted := func(from string, tries int) (n int) {
		for range tries {
			conn := &fakeConn{from: from}
			if share.track(conn, http.StateNew); conn.closed {
				share.track(conn, http.StateClosed)
			} else {
				n++
			}
		}
		return n
	}
	for from, want := range map[string]int{"192.0.2.1": 256, "192.0.2.2": 256, "192.0.2.9": 300, "127.0.0.1": 300} {
		if got := admitted(from, 300); got != want {
			t.Errorf("%s holds %d, want %d", from, got, want)
		}
	}
	share.track(&fakeConn{from: "192.0.2.1"}, http.StateClosed)
	if got := admitted("192.0.2.1", 5); got != 1 {
		t.Errorf("after one closed, %d more were admitted", got)
	}
}
