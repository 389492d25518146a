//go:build !unix

package account

import "os"

// On Windows a file takes its folder's access list.

func keepOwner(*os.File, string) {}

func readableByAll(string) bool { return false }
