package sip

import (
	"cmp"
	"strings"
)

// Identity says who is calling. Numbers are bare: "+14085550100", "7101", or a
// name such as "alice". Compare them through NormalizeNumber.
// None of it is proof.
type Identity struct {
	// Mailbox is the mailbox that the call asks for: the RFC 4458 target, else Number.
	Mailbox string
	// Number is the calling party: from P-Asserted-Identity or Remote-Party-ID if
	// the call came from a trusted address or a trunk, else from From. It is
	// empty for an anonymous caller.
	Number string
	// Diversion is the number first dialled, if the call was forwarded.
	Diversion string
}

func identify(m *message, trusted bool) Identity {
	var id Identity
	if trusted {
		id.Number = cmp.Or(assertedNumber(m), remoteParty(m))
	}
	id.Number = cmp.Or(id.Number, callingNumber(m.from.uri))
	target, _ := uriParam(m.uri, "target")
	id.Mailbox = cmp.Or(callingNumber(targetURI(unescape(target))), id.Number)
	// Each forwarding puts its entry on top (RFC 5806).
	if hops := m.list("Diversion"); len(hops) > 0 {
		id.Diversion = callingNumber(parseAddress(hops[len(hops)-1]).uri)
	}
	return id
}

// targetURI completes a target that lacks its scheme, as RFC 4458's own examples do.
func targetURI(target string) string {
	if strings.Contains(target, "@") && !strings.HasPrefix(strings.ToLower(target), "sip") {
		return "sip:" + target
	}
	return target
}

// assertedNumber prefers a number to a name, since the field may hold one of each.
func assertedNumber(m *message) string {
	var name string
	for _, item := range m.list("P-Asserted-Identity") {
		n := callingNumber(parseAddress(item).uri)
		if allDigits(strings.TrimPrefix(n, "+")) {
			return n
		}
		name = cmp.Or(name, n)
	}
	return name
}

func remoteParty(m *message) string {
	for _, item := range m.list("Remote-Party-ID") {
		a := parseAddress(item)
		if party, _ := param(a.params, "party"); party == "" || strings.EqualFold(party, "calling") {
			return callingNumber(a.uri)
		}
	}
	return ""
}

// callingNumber is "" for the placeholders that carriers put for a withheld number.
func callingNumber(uri string) string {
	n := cleanNumber(uri)
	switch strings.ToLower(n) {
	case "anonymous", "unavailable", "unknown", "restricted", "private", "blocked", "withheld", "+266696687":
		return ""
	}
	if strings.Contains(strings.ToLower(uri), "@anonymous.invalid") {
		return ""
	}
	return strings.Clone(n)
}
