// Package policy holds the authentication rules as pure functions: which PINs
// and passwords are too easy to guess, when failures lock a credential, and
// when it expires. It does no I/O, and time is always an argument.
package policy
