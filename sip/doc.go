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
// The package parses with github.com/emiago/sipgo and silences that library's
// default logger, which would quote the keys in an INFO that it cannot parse.
package sip
