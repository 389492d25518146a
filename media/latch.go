package media

import (
	"net/netip"
	"slices"
	"time"
)

// standing is how well an address is tied to the call. Whoever is latched can
// key digits and hears the audio, so being first is never enough by itself.
type standing uint8

const (
	stranger standing = iota
	// doubtful is a host of the call whose mismatch no NAT explains. It may be
	// a device that sends from the wrong port, or another program on that host.
	doubtful
	listed     // in Options.LatchFrom, but not tied to this call
	translated // what a NAT would make of the declared address
	portKept   // the same, and with the declared port
	declared   // exactly what the SDP says
)

const (
	// A doubtful source must send this much audio while nobody better does.
	probation        = time.Second
	probationPackets = 15
	// The latched source must pause this long before its equal can replace it.
	quiet = 100 * time.Millisecond
	// A new offer leaves the latch open until its source is heard this much later.
	reopening = 2 * time.Second
)

var carrierNAT = netip.MustParsePrefix("100.64.0.0/10")

// latch decides whose packets are the far end's (RFC 7362).
type latch struct {
	source   netip.AddrPort // zero until latched
	heard    time.Time
	ssrc     uint32 // of the source's audio
	standing standing
	reopened time.Time // zero unless a new offer allows a new source

	declared   netip.AddrPort
	signalling netip.Addr
	trusted    []netip.Prefix
	former     netip.AddrPort // the source before the far end moved
	ignored    netip.AddrPort // the latest stranger

	suitor        netip.AddrPort // on probation
	suitorSince   time.Time
	suitorPackets int
}

// expect takes the addresses of a new offer and answer.
func (l *latch) expect(remote netip.AddrPort, signalling netip.Addr, now time.Time) {
	switch {
	case !remote.IsValid(): // hold names no address
	case remote != l.declared:
		*l = latch{declared: remote, signalling: signalling, trusted: l.trusted, former: l.source}
	case l.standing != declared || signalling != l.signalling:
		l.signalling, l.reopened = signalling, now
	}
}

// target is where to send: symmetric RTP once a source is latched.
func (l *latch) target() netip.AddrPort {
	if l.source.IsValid() {
		return l.source
	}
	return l.declared
}

func (l *latch) judge(from netip.AddrPort) standing {
	host, named := from.Addr(), l.declared.Addr()
	public := named.IsGlobalUnicast() && !named.IsPrivate() && !carrierNAT.Contains(named)
	switch {
	case from == l.source:
		return l.standing
	case from == l.declared:
		return declared
	case !l.declared.IsValid():
		return stranger
	case from == l.former && (host == named || host == l.signalling):
		return doubtful // its last packets must not win the latch back
	case host == named && public: // the phone learned its address by STUN, but not its port
		return translated
	case host != named && host == l.signalling && !public:
		if from.Port() == l.declared.Port() {
			return portKept
		}
		return translated
	case slices.ContainsFunc(l.trusted, func(p netip.Prefix) bool { return p.Contains(host) }):
		if from == l.former {
			return doubtful
		}
		return listed
	case host == named || host == l.signalling:
		return doubtful
	}
	return stranger
}

// admit reports whether a sound RTP packet is the far end's, and latches its
// source if that is new.
func (l *latch) admit(from netip.AddrPort, ssrc uint32, audio bool, now time.Time) bool {
	if from != l.source {
		rank := l.judge(from)
		if !l.yields(from, rank, ssrc, audio, now) {
			return false
		}
		l.source, l.standing, l.reopened, l.suitor = from, rank, time.Time{}, netip.AddrPort{}
	}
	l.heard = now
	if audio {
		l.ssrc = ssrc
	}
	if !l.reopened.IsZero() && now.Sub(l.reopened) > reopening {
		l.reopened = time.Time{}
	}
	return true
}

func (l *latch) yields(from netip.AddrPort, rank standing, ssrc uint32, audio bool, now time.Time) bool {
	paused := now.Sub(l.heard) >= quiet
	open := !l.source.IsValid() || paused && !l.reopened.IsZero()
	switch {
	case rank == stranger:
		return false
	case rank > doubtful:
		rebound := paused && ssrc == l.ssrc && ssrc != 0 // the NAT chose a new port mid-call
		return open || rank > l.standing || rebound
	case !open || !audio:
		return false
	case from != l.suitor || l.heard.After(l.suitorSince):
		l.suitor, l.suitorSince, l.suitorPackets = from, now, 0
	}
	l.suitorPackets++
	return l.suitorPackets >= probationPackets && now.Sub(l.suitorSince) >= probation
}
