// Package format holds the version that stores and backups share.
package format

// Version is that of the stored data. A store or backup of a later one is refused.
const Version = 1
