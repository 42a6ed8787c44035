//go:build linux

package main

import (
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/stretchr/testify/assert"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/relay/relaytest"
)

func TestServeGivesItsWorkersThreads(t *testing.T) {
	t.Parallel()
	url := relaytest.Server(t, &server.Options{})
	startHost(t, "--nats", url, "--threads=2", "--allow-module=threading")
	py := joinPool(t, url)
	barrier := check.Must(py.Call(t.Context(), "threading.Barrier", 2, bridge.Kw("timeout", 30)))(t)
	other := make(chan error)
	go func() { other <- check.Failure(barrier.CallMethod(t.Context(), "wait")) }()
	assert.NoError(t, check.Failure(barrier.CallMethod(t.Context(), "wait")))
	assert.NoError(t, <-other)
}
