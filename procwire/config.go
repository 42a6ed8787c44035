package procwire

import (
	"cmp"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"
)

// A Config says how to run a child. Only Command is needed.
type Config struct {
	Command []string // the program and its arguments
	Name    string   // for errors and PROCWIRE_MODULE_NAME; the program's if empty
	Dir     string   // the child's working directory
	Env     []string // KEY=value pairs, added to this program's

	// Stdout gets the child's lines that are not of the protocol, and Stderr its
	// stderr. Each is this program's stderr if nil.
	Stdout, Stderr io.Writer
	// Logger gets crashes, failed starts and unreadable events. It is slog's default if nil.
	Logger *slog.Logger

	// Methods and Events must all be in the child's schema, or its start fails.
	// Any other method that the child has can be called too.
	Methods []Method
	Events  []Listener

	// Auth gives each child a secret, which it then demands of its connection.
	Auth bool
	// MaxPayload bounds a request or a reply. It is 1 GiB if zero.
	MaxPayload int

	// StartTimeout bounds each try to start the child. It is 30 seconds if zero.
	StartTimeout time.Duration
	// Retries is how often Spawn tries again. It waits for RetryDelay, which is a
	// second if zero, and then twice as long each time, up to 30 seconds.
	Retries    int
	RetryDelay time.Duration
	// CallTimeout bounds a call if its method has no timeout on either side and its
	// context no deadline. It is 30 seconds if zero, and off if negative.
	CallTimeout time.Duration
	// CloseTimeout is how long Close waits before it kills the child. It is 5 seconds if zero.
	CloseTimeout time.Duration

	Heartbeat Heartbeat
	Restart   Restart

	unread    unreadLimits
	listening *sync.Mutex // keeps a new child's events behind those of the last
}

// A Heartbeat has a child killed, as a crash, if it does not answer a ping. The zero Heartbeat is off.
type Heartbeat struct {
	Interval time.Duration // between pings
	Timeout  time.Duration // for each answer
}

// Restart says when a child that has crashed is started again. The zero Restart says never.
// Calls in progress fail and are not repeated.
type Restart struct {
	Max    int           // tries within Window, after which the Parent gives up
	Window time.Duration // a minute if zero
	Delay  time.Duration // before each try; a second if zero
}

const longestRetryDelay = 30 * time.Second

// complete checks the config and fills in its defaults.
func (c *Config) complete() (err error) {
	beat := c.Heartbeat
	switch {
	case len(c.Command) == 0:
		return errors.New("the Config has no Command")
	case beat != Heartbeat{} && (beat.Interval <= 0 || beat.Timeout <= 0):
		return errors.New("a Heartbeat needs both an Interval and a Timeout above zero")
	case min(c.StartTimeout, c.RetryDelay, c.CloseTimeout, c.Restart.Window, c.Restart.Delay) < 0:
		return errors.New("of a Config's durations only CallTimeout may be negative")
	}
	c.Name = cmp.Or(c.Name, filepath.Base(c.Command[0]))
	if c.Stdout == nil {
		c.Stdout = os.Stderr
	}
	if c.Stderr == nil {
		c.Stderr = os.Stderr
	}
	c.Logger = cmp.Or(c.Logger, slog.Default()).With("child", c.Name)
	c.StartTimeout = cmp.Or(c.StartTimeout, 30*time.Second)
	c.RetryDelay = cmp.Or(c.RetryDelay, time.Second)
	c.CallTimeout = cmp.Or(c.CallTimeout, 30*time.Second)
	c.CloseTimeout = cmp.Or(c.CloseTimeout, 5*time.Second)
	c.Restart.Window = cmp.Or(c.Restart.Window, time.Minute)
	c.Restart.Delay = cmp.Or(c.Restart.Delay, time.Second)
	c.unread, c.listening = cmp.Or(c.unread, defaultUnread), new(sync.Mutex)
	c.MaxPayload, err = payloadLimit(c.MaxPayload)
	return err
}
