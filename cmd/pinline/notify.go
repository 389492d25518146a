package main

import (
	"net"
	"os"
)

// notifyReady tells systemd, if it asked, that calls can be taken. So "systemctl start"
// waits for that, and fails when the start does.
func notifyReady() error {
	socket := os.Getenv("NOTIFY_SOCKET")
	if socket == "" {
		return nil
	}
	conn, err := net.Dial("unixgram", socket)
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = conn.Write([]byte("READY=1"))
	return err
}
