package sip

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

// endpoint is our end of a flow.
type endpoint struct {
	transport transport
	local     netip.Addr // to bind media to
	public    netip.Addr // for SDP
	hostPort  string     // for Via and Contact
	sips      bool       // the dialog demands TLS on every hop
}

func (a *Agent) endpoint(f flow) (endpoint, error) {
	e := endpoint{transport: f.transport, local: a.addr.Addr()}
	port := a.addr.Port()
	if f.conn != nil {
		e.local = f.conn.local.Addr()
	} else if f.local.IsValid() {
		e.local = f.local
	} else if e.local.IsUnspecified() {
		// Connecting a UDP socket sends nothing, and shows which address routes there.
		probe, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(f.remote))
		if err != nil {
			return e, err
		}
		e.local = probe.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap()
		probe.Close()
	}
	if f.transport == overTLS {
		if port = a.tlsAddr.Port(); port == 0 {
			port = f.conn.local.Port()
		}
	}
	e.public = e.local.WithZone("")
	host := e.public.String()
	if ad := a.advertised; ad.appliesTo(f.remote.Addr()) {
		e.public, host = ad.addr, ad.host
		if ad.port != 0 && f.transport != overTLS {
			port = ad.port
		}
	}
	e.hostPort = net.JoinHostPort(host, strconv.Itoa(int(port)))
	return e, nil
}

func (e endpoint) contactURI(user string) string {
	if e.sips {
		return "sips:" + user + "@" + e.hostPort
	}
	uri := "sip:" + user + "@" + e.hostPort
	if e.transport != udp {
		uri += ";transport=" + strings.ToLower(string(e.transport))
	}
	return uri
}

// chooseScheme makes Contact a SIPS URI if the request's URI or the next hop is one
// (RFC 3261 8.1.1.8, 12.1.1). PJSIP ends the call otherwise.
func (e *endpoint) chooseScheme(uri, nextHop string) {
	sips := func(uri string) bool { return strings.HasPrefix(strings.ToLower(uri), "sips:") }
	e.sips = e.transport == overTLS && (sips(uri) || sips(nextHop))
}

// advertised is where others reach a machine behind NAT.
type advertised struct {
	host string
	addr netip.Addr
	port uint16
}

// parseAdvertised resolves a name once, since SDP needs an address.
func (a *Agent) parseAdvertised(text string) (advertised, error) {
	ad := advertised{host: strings.Trim(text, "[]")}
	if text == "" {
		return ad, nil
	}
	if host, port, err := net.SplitHostPort(text); err == nil {
		n, err := strconv.ParseUint(port, 10, 16)
		if err != nil {
			return ad, fmt.Errorf("cannot advertise %q: its port is not a number up to 65535", text)
		}
		ad.host, ad.port = host, uint16(n)
	}
	ctx, cancel := context.WithTimeout(a.ctx, connectTimeout)
	defer cancel()
	addrs, err := a.lookup(ctx, ad.host)
	if err != nil {
		return ad, fmt.Errorf("cannot advertise %q: %w", text, err)
	}
	if ad.addr = addrs[0]; ad.addr.IsUnspecified() {
		return ad, fmt.Errorf("cannot advertise %q: give the address at which others reach this machine", text)
	}
	return ad, nil
}

// appliesTo spares a PBX on the local network the trip through a public address.
// A private advertised address, such as a container's host, is for everyone.
func (ad advertised) appliesTo(remote netip.Addr) bool {
	return ad.addr.IsValid() && ad.addr.Is4() == remote.Is4() && (isLocal(ad.addr) || !isLocal(remote))
}

func isLocal(addr netip.Addr) bool {
	return addr.IsLoopback() || addr.IsPrivate() || addr.IsLinkLocalUnicast()
}
