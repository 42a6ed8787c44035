package boxes

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
	"time"
)

// lingerTime is how long what is being closed gets to finish sending.
const lingerTime = time.Second

// A response is one that a program builds, or one that a client receives.
type response struct {
	// For a client's, the other fields are the receiver's until arrived closes.
	arrived chan struct{}
	cancel  func()

	status       int
	header       http.Header
	body         []byte
	err, bodyErr error
}

func newResponse() *response { return &response{status: http.StatusOK, header: http.Header{}} }

// ready waits for a client's response, and returns why there is none.
func (r *response) ready() error {
	if r.arrived != nil {
		<-r.arrived
	}
	return r.err
}

func (r *response) Close() error {
	if r.arrived != nil {
		defer time.AfterFunc(lingerTime, r.cancel).Stop()
		<-r.arrived
	}
	return nil
}

func (r *response) setStatus(status int) error {
	if status < 200 || status > 999 {
		return fmt.Errorf("got the status %d, want 200 to 999", status)
	}
	err := r.ready()
	r.status = status
	return err
}

func (r *response) setHeader(name, value string) error {
	notInToken := func(c rune) bool { return c <= ' ' || c > '~' || strings.ContainsRune(`"(),/:;<=>?@[\]{}`, c) }
	if name == "" || strings.ContainsFunc(name, notInToken) || strings.ContainsAny(value, "\r\n\x00") {
		return fmt.Errorf("HTTP cannot carry the header %q: %q", name, value)
	}
	if err := r.ready(); err != nil {
		return err
	}
	r.header.Set(name, value)
	return nil
}

func (r *response) write(data []byte) error {
	err := r.ready()
	r.body = append(r.body, data...)
	return err
}

func (r *response) readBody() ([]byte, error) {
	err := r.ready()
	return r.body, cmp.Or(err, r.bodyErr)
}

func (r *response) getStatus() (int32, error) {
	err := r.ready()
	return int32(r.status), err
}

func (r *response) getHeader(name string) (string, error) {
	err := r.ready()
	return strings.Join(r.header.Values(name), ", "), err
}
