package procwire

import (
	"context"
	"crypto/subtle"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/tnkbridge/tnkbridge/procwire/internal/frame"
	"github.com/tnkbridge/tnkbridge/procwire/internal/pipe"
)

// authTime is how long a connection may take to show the token.
const authTime = 10 * time.Second

// accept returns the parent's connection, or nil if ctx ends first, and closes
// the listener. Connections are checked side by side, so a silent one keeps nobody out.
func accept(ctx context.Context, listener net.Listener, token string) (*pipe.Conn, error) {
	ctx, cancel := outlast(ctx, lastReadTime) // a parent can connect, send and close before it is accepted
	defer cancel()
	context.AfterFunc(ctx, func() { listener.Close() })
	var checks sync.WaitGroup
	var failure error
	parent := make(chan net.Conn, 1)
	for ctx.Err() == nil {
		conn, err := listener.Accept()
		if err != nil {
			if ctx.Err() == nil {
				failure = fmt.Errorf("wait for the parent: %w", err)
			}
			break
		}
		if token == "" {
			parent <- conn
			break
		}
		checks.Go(func() {
			if showsToken(ctx, conn, token) {
				select {
				case parent <- conn:
					cancel()
					return
				default:
				}
			}
			conn.Close()
		})
	}
	cancel()
	listener.Close()
	if checks.Wait(); len(parent) == 0 {
		return nil, failure
	}
	return pipe.Adopt(<-parent)
}

// outlast returns a context that ends some time after ctx does.
func outlast(ctx context.Context, by time.Duration) (context.Context, context.CancelFunc) {
	longer, cancel := context.WithCancel(context.WithoutCancel(ctx))
	context.AfterFunc(ctx, func() { time.AfterFunc(by, cancel) })
	return longer, cancel
}

func authFrame(token string) []byte {
	return append(frame.Header{Method: frame.Auth, Length: uint32(len(token))}.Append(nil), token...)
}

// showsToken reads the first frame, and nothing that follows it.
func showsToken(ctx context.Context, conn net.Conn, token string) bool {
	ctx, cancel := context.WithTimeout(ctx, authTime)
	defer cancel()
	keep := context.AfterFunc(ctx, func() { conn.Close() })
	defer keep()
	want := authFrame(token)
	for _, part := range [][]byte{want[:frame.HeaderSize], want[frame.HeaderSize:]} {
		got := make([]byte, len(part))
		if _, err := io.ReadFull(conn, got); err != nil || subtle.ConstantTimeCompare(got, part) != 1 {
			return false
		}
	}
	return keep()
}
