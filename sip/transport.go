package sip

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"time"
)

type transport string

const (
	udp     transport = "UDP"
	tcp     transport = "TCP"
	overTLS transport = "TLS"
)

func (t transport) defaultPort() uint16 {
	if t == overTLS {
		return 5061
	}
	return 5060
}

// flow is a way to a far end.
type flow struct {
	transport transport
	remote    netip.AddrPort // for TCP and TLS, dialled if conn is nil or closed
	host      string         // the name that its certificate must bear, if not its address
	conn      *conn
}

func parseListen(text string) (netip.AddrPort, error) {
	host, port, _ := net.SplitHostPort(text)
	switch host {
	case "":
		host = "0.0.0.0"
	case "localhost":
		host = "127.0.0.1"
	}
	addr, err := netip.ParseAddrPort(net.JoinHostPort(host, port))
	if err != nil {
		return addr, fmt.Errorf("cannot listen for SIP on %q: give an IP address and a port, such as 0.0.0.0:5060", text)
	}
	return unmap(addr), nil
}

func unmap(addr netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}

// network keeps 0.0.0.0 to IPv4, which Go would widen to both families.
func network(protocol string, addr netip.AddrPort) string {
	if addr.Addr().Is4() {
		return protocol + "4"
	}
	return protocol
}

func listenError(addr netip.AddrPort, err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err
	}
	return fmt.Errorf("cannot listen for SIP on %s (%w): stop what is using it, or choose another address", addr, err)
}

// listen opens UDP and TCP on one port.
func (a *Agent) listen(addr netip.AddrPort) error {
	for try := 0; ; try++ {
		packets, err := net.ListenUDP(network("udp", addr), net.UDPAddrFromAddrPort(addr))
		if err != nil {
			return listenError(addr, err)
		}
		bound := netip.AddrPortFrom(addr.Addr(), packets.LocalAddr().(*net.UDPAddr).AddrPort().Port())
		streams, err := net.Listen(network("tcp", addr), bound.String())
		if err == nil {
			_ = packets.SetReadBuffer(4 << 20) // room for a burst of calls; the system may allow less
			a.udp, a.tcp, a.addr = packets, streams, bound
			return nil
		}
		packets.Close()
		if addr.Port() != 0 || try == 20 {
			return listenError(addr, err)
		}
	}
}

func (a *Agent) readUDP() {
	buf := make([]byte, 1<<16)
	for {
		n, source, err := a.udp.ReadFromUDPAddrPort(buf)
		if err != nil {
			if !a.outlast(err) {
				return
			}
			continue
		}
		// What is left of a NAT keep-alive is nothing.
		if data := bytes.TrimLeft(buf[:n], "\r\n\x00 "); len(data) > maxMessage {
			a.count(causeTooLarge)
		} else if len(data) > 0 {
			a.receive(data, flow{transport: udp, remote: unmap(source)})
		}
	}
}

// outlast waits out a listener's error, such as a lack of descriptors. It
// returns false once the listener is closed.
func (a *Agent) outlast(err error) bool {
	if errors.Is(err, net.ErrClosed) {
		return false
	}
	a.count(causeSocketError)
	if a.refusals.allow(a.clock.now(), netip.Addr{}) {
		a.log.Warn("sip listener failed and will try again", "error", err)
	}
	time.Sleep(10 * time.Millisecond)
	return true
}

// write never dials: a closed connection is an error.
func (a *Agent) write(f flow, data []byte) error {
	if f.transport == udp {
		_, err := a.udp.WriteToUDPAddrPort(data, f.remote)
		return err
	}
	if f.conn == nil {
		return net.ErrClosed
	}
	return f.conn.write(data)
}

// open returns f with a live connection, if it needs one.
func (a *Agent) open(ctx context.Context, f flow) (flow, error) {
	if f.transport == udp || f.conn != nil && !f.conn.closed.Load() {
		return f, nil
	}
	var err error
	f.conn, err = a.connect(ctx, f)
	return f, err
}

// endpoint is our end of a flow.
type endpoint struct {
	transport transport
	local     netip.Addr // to bind media to
	public    netip.Addr // for SDP
	hostPort  string     // for Via and Contact
}

func (a *Agent) endpoint(f flow) (endpoint, error) {
	e := endpoint{transport: f.transport, local: a.addr.Addr()}
	port := a.addr.Port()
	if f.conn != nil {
		e.local = f.conn.local.Addr()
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
	uri := "sip:" + user + "@" + e.hostPort
	if e.transport != udp {
		uri += ";transport=" + strings.ToLower(string(e.transport))
	}
	return uri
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
