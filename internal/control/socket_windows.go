package control

import (
	"errors"
	"net"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"
)

// maxSocketPath is the longest path that fits a socket address.
const maxSocketPath = 107

// listen makes the socket, which needs Windows 10 1803 or later.
func listen(dir string) (listener net.Listener, err error) {
	err = withShortPath(dir, socketName, func(path string) error {
		if err := os.Remove(path); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
		unix, err := net.ListenUnix("unix", &net.UnixAddr{Net: "unix", Name: path})
		if err != nil {
			return err
		}
		if err := restrict(path); err != nil {
			unix.Close()
			return err
		}
		unix.SetUnlinkOnClose(false)
		listener = unix
		return nil
	})
	return listener, err
}

// restrict lets in only this user, the system and administrators. Windows
// ignores mode bits, and asks for write access to the file to connect.
func restrict(path string) error {
	user, err := windows.GetCurrentProcessToken().GetTokenUser()
	if err != nil {
		return err
	}
	descriptor, err := windows.SecurityDescriptorFromString("D:P(A;;FA;;;" + user.User.Sid.String() + ")(A;;FA;;;SY)(A;;FA;;;BA)")
	if err != nil {
		return err
	}
	list, _, err := descriptor.DACL()
	if err != nil {
		return err
	}
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return err
	}
	// A socket is a reparse point, which cannot be opened the ordinary way.
	file, err := windows.CreateFile(name, windows.READ_CONTROL|windows.WRITE_DAC,
		windows.FILE_SHARE_READ|windows.FILE_SHARE_WRITE|windows.FILE_SHARE_DELETE,
		nil, windows.OPEN_EXISTING, windows.FILE_FLAG_OPEN_REPARSE_POINT|windows.FILE_FLAG_BACKUP_SEMANTICS, 0)
	if err != nil {
		return err
	}
	defer windows.CloseHandle(file) //nolint:errcheck // nothing was written through it
	return windows.SetSecurityInfo(file, windows.SE_FILE_OBJECT,
		windows.DACL_SECURITY_INFORMATION|windows.PROTECTED_DACL_SECURITY_INFORMATION, nil, nil, list, nil)
}

// withShortPath calls use with the path to name in dir, if it fits a socket
// address. Links, the way round on Unix, need a privilege here.
func withShortPath(dir, name string, use func(path string) error) error {
	path := filepath.Join(dir, name)
	if len(path) > maxSocketPath {
		return errors.New("the path is too long for a socket: choose a shorter --data")
	}
	return use(path)
}
