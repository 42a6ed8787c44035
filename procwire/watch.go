package procwire

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/tnkbridge/tnkbridge/procwire/internal/control"
)

// settleTime is how long a child's exit and the end of its connection may lie apart.
const settleTime = time.Second

// watch returns nil when ctx ends, or else why the child is gone, once it is reaped.
func (l *link) watch(ctx context.Context) error {
	beating, stop := context.WithCancel(ctx)
	defer stop()
	silent := make(chan struct{})
	if beat := l.config.Heartbeat; beat.Interval > 0 {
		go func() {
			if !l.process.beat(beating, beat) {
				close(silent)
			}
		}()
	}
	select {
	case <-ctx.Done():
		return nil
	case <-silent:
		l.process.end(0)
		return l.crash(fmt.Errorf("was killed, since it did not answer a ping within %s", l.config.Heartbeat.Timeout))
	case err := <-l.ended:
		if !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
			l.process.end(0)
			return l.crash(fmt.Errorf("was killed: %w", err))
		}
		if !l.process.end(settleTime) {
			return l.crash(errors.New("was killed, since it closed the connection"))
		}
	case <-l.process.exited:
		l.mu.Lock()
		l.draining = true
		l.mu.Unlock()
		offer(l.nudge, struct{}{})
		select {
		case <-l.ended: // the last replies have been delivered
		case <-time.After(settleTime):
		}
	}
	return l.crash(fmt.Errorf("ended: %s", l.process.cmd.ProcessState))
}

func (l *link) crash(how error) error {
	return fmt.Errorf("%w: %s %w", ErrChildCrash, l.config.Name, how)
}

// shutDown ends the child in good order: what was sent, then the connection, then the process.
func (l *link) shutDown() error {
	patience := l.config.CloseTimeout
	deadline := time.Now().Add(patience)
	ctx, cancel := context.WithTimeout(context.Background(), patience/2)
	defer cancel()
	l.failAll(ErrClosed)
	l.writer.Drain(ctx)
	l.conn.Close()
	_ = control.Send(l.process.stdin, control.Shutdown, struct{}{})
	l.process.stdin.Close()
	if !l.process.end(time.Until(deadline)) {
		return fmt.Errorf("%s was killed, since it did not exit within %s", l.config.Name, patience)
	}
	if state := l.process.cmd.ProcessState; !state.Success() {
		return fmt.Errorf("%s ended: %s", l.config.Name, state)
	}
	return nil
}
