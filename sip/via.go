package sip

import (
	"net/netip"
	"strconv"
	"strings"
)

// via is the first entry of a Via field. It stays text because it must go back as
// it came, and sipgo's parser garbles a quoted parameter.
//
//	SIP/2.0/UDP host:port;params, below
//	|------- head ------|
type via struct {
	head, params, below string
	host                string
	addr                netip.Addr // not valid if host is a name
	port                uint16     // 0 if there is none
}

// parseVia leaves host empty if it finds none.
func parseVia(field string) (v via) {
	var top string
	top, v.below = cutOutside(field, ',')
	v.head, v.params, _ = strings.Cut(top, ";")
	words := strings.Fields(v.head[strings.LastIndexByte(v.head, '/')+1:])
	if len(words) < 2 {
		return v
	}
	host := strings.Join(words[1:], "")
	if i := strings.LastIndexByte(host, ':'); i > strings.LastIndexByte(host, ']') {
		if port, err := strconv.ParseUint(host[i+1:], 10, 16); err == nil {
			v.port = uint16(port)
		}
		host = host[:i]
	}
	v.host = strings.Trim(host, "[]")
	addr, _ := netip.ParseAddr(v.host)
	v.addr = addr.Unmap()
	return v
}

// stamped is the field with the address that its request came from (RFC 3581).
func (v via) stamped(source netip.AddrPort) string {
	var field strings.Builder
	field.WriteString(v.head)
	tell := v.addr != source.Addr()
	for rest := v.params; rest != ""; {
		var p string
		p, rest = cutOutside(rest, ';')
		switch name, _, _ := strings.Cut(p, "="); token(name) {
		case "rport":
			field.WriteString(";rport=" + strconv.Itoa(int(source.Port())))
			tell = true
		case "received":
			tell = true
		default:
			field.WriteString(";" + p)
		}
	}
	if tell {
		field.WriteString(";received=" + source.Addr().WithZone("").String())
	}
	if v.below != "" {
		field.WriteString("," + v.below)
	}
	return field.String()
}

// replyFlow is where responses go. RFC 3261 18.2.2 says to the port in Via, which
// gateways that send from another port rely on; but a Via that names another
// host has crossed a NAT, and only the source port leads back.
func (m *message) replyFlow() flow {
	f := m.flow
	if _, rport := param(m.via.params, "rport"); f.transport == udp && !rport && m.via.addr == f.remote.Addr() {
		f.remote = m.listenAddr()
	}
	return f
}

// listenAddr is where the sender of a request takes new connections.
func (m *message) listenAddr() netip.AddrPort {
	port := m.via.port
	if port == 0 {
		port = m.flow.transport.defaultPort()
	}
	return netip.AddrPortFrom(m.flow.remote.Addr(), port)
}
