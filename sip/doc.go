// Package sip is a SIP user agent over UDP, TCP and TLS: dialogs, offer and
// answer, trust, digest authentication, trunks and transfer.
//
// Start makes an Agent, which answers each call that it admits and passes it to a
// handler. Dial places one. A Call's audio and keys are on its media.Stream.
//
// Messages are handled in the order of arrival by the goroutine that reads their
// socket, and each request is answered before the next is read. An established
// call holds no parsed message, transaction, timer or goroutine: one sweep a
// second watches over them all.
//
// # What comes from sipgo
//
// The parser and the client transactions are github.com/emiago/sipgo's. Its
// transports and server transactions are not used, because in v1.7.4:
//
//   - a server transaction is made before the application can refuse the request,
//     and holds 4 KB for 32 s even for a small INVITE that gets 503;
//   - every UDP source is remembered, at 150 bytes, until the listener closes;
//   - an idle TCP connection holds 38 KB, and one bad message closes a connection
//     that other calls share;
//   - messages are parsed where no panic can be recovered, and are then handed to
//     a goroutine each, out of order.
//
// sipgo's default logger is silenced, since it quotes what it cannot parse.
package sip
