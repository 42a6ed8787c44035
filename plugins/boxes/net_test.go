//go:build unix

package boxes_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/plugins/internal/plugintest"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func TestClient(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		body, _ := io.ReadAll(r.Body)
		switch r.URL.Path {
		case "/large":
			_, _ = w.Write(make([]byte, 70000))
		case "/drop":
			panic(http.ErrAbortHandler)
		default:
			w.Header().Set("X-Method", r.Method)
			w.WriteHeader(http.StatusTeapot)
			fmt.Fprintf(w, "%s %s", r.URL, body)
		}
	}))
	defer server.Close()
	d := open(t, "net")
	client := d.Create("ClientBox")

	response := d.Do(client, "post", server.URL+"/a?b", []byte("\x00c"))
	assert.Equal(t, "418", d.Shows(response, "getStatus"))
	assert.Equal(t, "POST", d.Shows(response, "getHeader", "x-method"))
	assert.Equal(t, "/a?b \x00c", d.Shows(response, "readBody"))

	large := d.Do(client, "get", server.URL+"/large")
	assert.Equal(t, "200", d.Shows(large, "getStatus"))
	assert.ErrorContains(t, d.Fails(large, "readBody"), "over 65535 bytes")
	dropped, err := d.Call(t.Context(), client, "get", tnkvalue.String(server.URL+"/drop"))
	if err == nil {
		err = d.Fails(dropped, "getStatus")
	}
	assert.ErrorContains(t, err, "/drop")
	assert.EqualValues(t, 3, requests.Load())
	assert.ErrorContains(t, d.Fails(client, "get", "nonsense"), "unsupported protocol scheme")
}

func serve(d *plugintest.Driver) (server tnkvalue.Value, url string) {
	server = d.Create("ServerBox")
	d.Do(server, "start", 0)
	return server, "http://127.0.0.1:" + d.Shows(server, "port")
}

func TestAProgramIsItsOwnClient(t *testing.T) {
	d := open(t, "net")
	server, url := serve(d)
	client := d.Create("ClientBox")
	received := d.Do(client, "post", url+"/in?x=1", "ping")
	request := d.Do(server, "accept")
	assert.Equal(t, "/in?x=1", d.Shows(request, "path"))
	assert.Equal(t, "ping", d.Shows(request, "readBody"))

	response := d.Create("ResponseBox")
	assert.ErrorContains(t, d.Fails(response, "setStatus", 7), "want 200 to 999")
	assert.ErrorContains(t, d.Fails(response, "setHeader", "A", "b\r\nC: d"), "cannot carry")
	d.Do(response, "setStatus", 201)
	d.Do(response, "setHeader", "X-A", "b")
	d.Do(response, "write", "po")
	d.Do(response, "write", []byte("ng"))
	assert.ErrorContains(t, d.Fails(request, "respond", client), "want a ResponseBox")
	d.Do(request, "respond", response)
	assert.ErrorContains(t, d.Fails(request, "respond", response), "the request is over")
	assert.Equal(t, "201", d.Shows(received, "getStatus"))
	assert.Equal(t, "b", d.Shows(received, "getHeader", "X-A"))
	assert.Equal(t, "pong", d.Shows(received, "readBody"))

	ignored := d.Do(client, "get", url)
	require.NoError(t, d.Release(d.Do(server, "accept")))
	assert.Equal(t, "500", d.Shows(ignored, "getStatus"))

	unanswered := d.Do(client, "get", url)
	d.Do(server, "accept")
	d.Do(server, "stop")
	assert.Equal(t, "503", d.Shows(unanswered, "getStatus"))
	assert.ErrorContains(t, d.Fails(server, "accept"), "not started")
}

func TestServerRefusals(t *testing.T) {
	d := open(t, "net")
	server, url := serve(d)
	port, _ := strconv.Atoi(d.Shows(server, "port"))
	assert.ErrorContains(t, d.Fails(server, "start", 0), "already started")
	assert.ErrorContains(t, d.Fails(d.Create("ServerBox"), "start", port), "address already in use")
	assert.ErrorContains(t, d.Fails(d.Create("ServerBox"), "start", 65536), "argument 1")

	client := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	reply, err := client.Post(url, "text/plain", strings.NewReader(strings.Repeat("x", 65536)))
	require.NoError(t, err)
	defer reply.Body.Close()
	assert.Equal(t, http.StatusRequestEntityTooLarge, reply.StatusCode)
}
