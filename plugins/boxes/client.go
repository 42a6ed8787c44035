package boxes

import (
	"bytes"
	"context"
	"net/http"
	"net/http/httptrace"
	"time"
)

// exchangeTimeout bounds a request and its response.
const exchangeTimeout = 60 * time.Second

// Without reused connections, the transport never sends a request a second time.
var httpClient = &http.Client{Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true}}

type client struct{}

func (c *client) get(url string) (*response, error) { return send(http.MethodGet, url, nil) }

func (c *client) post(url string, body []byte) (*response, error) {
	return send(http.MethodPost, url, body)
}

// send returns once the request is out, and the response's methods wait for the
// rest. So a program with one thread can be the client of its own server.
func send(method, url string, body []byte) (*response, error) {
	sent := make(chan struct{}, 1)
	ctx, cancel := context.WithTimeout(context.Background(), exchangeTimeout)
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{WroteRequest: func(info httptrace.WroteRequestInfo) {
		if info.Err == nil && len(sent) == 0 {
			sent <- struct{}{}
		}
	}})
	req, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(body))
	if err != nil {
		cancel()
		return nil, err
	}
	r := &response{arrived: make(chan struct{}), cancel: cancel}
	go func() {
		defer close(r.arrived)
		defer cancel()
		reply, err := httpClient.Do(req)
		if r.err = err; err == nil {
			defer reply.Body.Close()
			r.status, r.header = reply.StatusCode, reply.Header
			r.body, r.bodyErr = readValue(reply.Body)
		}
	}()
	select {
	case <-sent:
		return r, nil
	case <-r.arrived:
		return r, r.err
	}
}
