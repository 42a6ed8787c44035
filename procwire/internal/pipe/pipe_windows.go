package pipe

import (
	"context"
	"io"
	"net"

	"github.com/Microsoft/go-winio"
	"golang.org/x/sys/windows"
)

const pipeBuffer = 1 << 20

// Listen listens where only this user can connect.
func Listen() (net.Listener, error) {
	user, err := windows.GetCurrentProcessToken().GetTokenUser()
	if err != nil {
		return nil, err
	}
	return winio.ListenPipe(`\\.\pipe\`+newName(), &winio.PipeConfig{
		SecurityDescriptor: "D:P(A;;GA;;;" + user.User.Sid.String() + ")",
		InputBufferSize:    pipeBuffer,
		OutputBufferSize:   pipeBuffer,
	})
}

// Dial connects to a child.
func Dial(ctx context.Context, path string) (net.Conn, error) {
	return winio.DialPipeContext(ctx, path)
}

// A Conn is a connection with one reader and one writer at a time.
type Conn struct{ net.Conn }

// Adopt takes over a connection from [Dial] or [Listen].
func Adopt(conn net.Conn) (*Conn, error) { return &Conn{conn}, nil }

// Read waits for data. However the connection ends, the error is io.EOF.
func (c *Conn) Read(buffer []byte) (int, error) {
	for {
		switch n, err := c.Conn.Read(buffer); {
		case n > 0:
			return n, nil
		case err != nil:
			return 0, io.EOF
		}
	}
}

// TryRead reads nothing, since any read of a named pipe may sleep.
func (c *Conn) TryRead([]byte) (int, error) { return 0, nil }

// WriteUntil writes nothing, since a write that is cancelled does not tell how far it came.
func (c *Conn) WriteUntil(<-chan struct{}, []byte) int { return 0 }
