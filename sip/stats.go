package sip

// Stats is a snapshot of an Agent's load and of its counters, which only grow.
type Stats struct {
	// Calls and Outgoing are the incoming and the placed calls now in progress.
	Calls, Outgoing int
	// Connections are the TCP and TLS connections now open.
	Connections int
	// Answered counts incoming calls since the start.
	Answered uint64
	// Causes counts what was refused, dropped or cut off. Its keys are always the
	// same, and no caller can add one.
	Causes map[string]uint64
}

type cause int

const (
	causeMalformed cause = iota
	causeTooLarge
	causeStranger
	causeBadDigest
	causeUnencrypted
	causeNoCodec
	causeUnsupported
	causeNoDialog
	causeWrongSource
	causeMaxCalls
	causeUnacknowledged
	causeNoPorts
	causeDraining
	causeMaxTransactions
	causeMaxConnections
	causeIdleConnection
	causeSocketError
	causeNoAck
	causeSessionExpired
	causeMediaTimeout
	causePanic
	causes
)

var causeNames = [causes]string{
	causeMalformed:       "malformed",
	causeTooLarge:        "too_large",
	causeStranger:        "stranger",
	causeBadDigest:       "bad_digest",
	causeUnencrypted:     "unencrypted",
	causeNoCodec:         "no_codec",
	causeUnsupported:     "unsupported",
	causeNoDialog:        "no_dialog",
	causeWrongSource:     "wrong_source",
	causeMaxCalls:        "max_calls",
	causeUnacknowledged:  "unacknowledged",
	causeNoPorts:         "no_ports",
	causeDraining:        "draining",
	causeMaxTransactions: "max_transactions",
	causeMaxConnections:  "max_connections",
	causeIdleConnection:  "idle_connection",
	causeSocketError:     "socket_error",
	causeNoAck:           "no_ack",
	causeSessionExpired:  "session_expired",
	causeMediaTimeout:    "media_timeout",
	causePanic:           "panic",
}

func (a *Agent) count(c cause) { a.counts[c].Add(1) }

// Stats returns the present figures.
func (a *Agent) Stats() Stats {
	s := Stats{Answered: a.answered.Load(), Causes: make(map[string]uint64, causes)}
	for c, name := range causeNames {
		s.Causes[name] = a.counts[c].Load()
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	s.Calls, s.Outgoing, s.Connections = a.incoming, a.outgoing, len(a.conns)
	return s
}
