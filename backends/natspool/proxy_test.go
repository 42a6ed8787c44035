package natspool_test

import (
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// A direction is one way through a proxy.
type direction struct {
	delay  time.Duration
	silent bool // what is sent is held back, as TCP does while packets are lost
}

// A proxy stands for a network between NATS and whoever connects to url.
type proxy struct {
	url string

	mu       sync.Mutex
	changed  sync.Cond
	up, down direction // to the server, and from it
	isCut    bool
	near     []net.Conn
	far      []net.Conn
}

func newProxy(t *testing.T, url string) *proxy {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	p := &proxy{url: "nats://" + listener.Addr().String()}
	p.changed.L = &p.mu
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			p.join(near, strings.TrimPrefix(url, "nats://"))
		}
	}()
	t.Cleanup(func() {
		listener.Close()
		p.cut()
		p.set(direction{}, direction{})
	})
	return p
}

func (p *proxy) join(near net.Conn, address string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.isCut {
		if far, err := net.Dial("tcp", address); err == nil {
			p.near, p.far = append(p.near, near), append(p.far, far)
			go p.carry(near, far, &p.up)
			go p.carry(far, near, &p.down)
			return
		}
	}
	near.Close()
}

// carry does not pass on the end of a connection, so that the server can be left unaware of it.
func (p *proxy) carry(from, to net.Conn, way *direction) {
	type packet struct {
		data []byte
		sent time.Time
	}
	packets := make(chan packet, 4096)
	go func() {
		defer close(packets)
		for buffer := make([]byte, 32<<10); ; {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			packets <- packet{append([]byte(nil), buffer[:n]...), time.Now()}
		}
	}()
	for next := range packets {
		p.mu.Lock()
		for way.silent {
			p.changed.Wait()
		}
		due := next.sent.Add(way.delay)
		p.mu.Unlock()
		time.Sleep(time.Until(due))
		_, _ = to.Write(next.data)
	}
}

func (p *proxy) set(up, down direction) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.up, p.down = up, down
	p.changed.Broadcast()
}

// cut closes every connection, and refuses new ones until mend.
func (p *proxy) cut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.isCut = true
	for _, conn := range append(p.far, p.near...) {
		conn.Close()
	}
}

// strand is cut without the server's noticing.
func (p *proxy) strand() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.isCut = true
	for _, conn := range p.near {
		conn.Close()
	}
}

func (p *proxy) mend() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.up, p.down, p.isCut = direction{}, direction{}, false
	p.changed.Broadcast()
}

func freePort(t *testing.T) int {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr).Port
}
