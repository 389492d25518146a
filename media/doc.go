// Package media carries the audio of calls: RTP in and out, G.711, SRTP, RTCP
// and the choice of whose packets to believe.
//
// An [Engine] owns a port range and a few clocks. Each call opens a [Stream]
// and configures it after every offer and answer. A clock visits each of its
// streams once a packet, reads what has arrived and sends what is due, so a
// call has no goroutine or timer of its own and a packet allocates nothing.
//
// A clock needs a free Go processor when it wakes. A program that keeps every
// core busy, with password hashes for instance, should raise GOMAXPROCS above
// the number of its busy goroutines by at least [Engine.Clocks].
package media
