package natspool_test

import (
	"context"
	"fmt"
	neturl "net/url"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/backends/natspool"
	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/relay/relaytest"
)

// A worker that is held for this lease outlasts every test.
const longLease = time.Hour

var (
	silent     = direction{silent: true}
	reconnects = []nats.Option{nats.MaxReconnects(-1), nats.ReconnectWait(20 * time.Millisecond), nats.ReconnectJitter(0, 0)}
)

// awaitOffer waits until a host has a free worker, which it does not take: the version is refused.
func awaitOffer(t *testing.T, conn *nats.Conn) {
	answers, err := conn.SubscribeSync("tnkbridge.default.probe.probe.down")
	require.NoError(t, err)
	defer func() { _ = answers.Unsubscribe() }()
	require.Eventually(t, func() bool {
		_ = conn.Publish("tnkbridge.default.probe.open", []byte(`{"version":0,"session":"probe"}`))
		_, err := answers.NextMsg(20 * time.Millisecond)
		return err == nil
	}, patience, time.Millisecond)
}

func works(t *testing.T, py *bridge.Bridge) {
	n, err := bridge.CallAs[int](t.Context(), py, "abs", -3)
	require.NoError(t, err)
	assert.Equal(t, 3, n)
	assert.NoError(t, py.Close())
}

// listDead has the server list free workers that will never answer.
func listDead(t *testing.T, conn *nats.Conn, workers int) {
	for range workers {
		_, err := conn.QueueSubscribeSync("tnkbridge.default.*.open", "hosts")
		require.NoError(t, err)
	}
	require.NoError(t, conn.Flush())
}

func TestALiveWorkerIsFoundAmongDeadOnes(t *testing.T) {
	t.Parallel()
	for name, ways := range map[string][2]direction{"silent": {silent, silent}, "deaf": {{}, silent}, "mute": {silent, {}}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url := relaytest.Server(t, &server.Options{})
			conn, link := relaytest.Connect(t, url), newProxy(t, url)
			dead := relaytest.Connect(t, link.url)
			relaytest.Serve(t, dead, 1, longLease)
			awaitOffer(t, conn)
			listDead(t, dead, 5000)
			link.set(ways[0], ways[1])
			defer link.mend()

			relaytest.Serve(t, relaytest.Connect(t, url), 1, longLease)
			for range 2 {
				works(t, start(t, conn))
			}
		})
	}
}

func TestAHostIsFoundAmongItsOwnLostConnections(t *testing.T) {
	t.Parallel()
	url := relaytest.Server(t, &server.Options{})
	conn, link := relaytest.Connect(t, url), newProxy(t, url)
	host := relaytest.Connect(t, link.url, reconnects...)
	relaytest.Serve(t, host, 1, longLease)
	awaitOffer(t, conn)
	for n := range uint64(20) {
		link.strand()
		link.mend()
		require.Eventually(t, func() bool { return host.Stats().Reconnects > n && host.Flush() == nil }, patience, time.Millisecond)
	}
	works(t, start(t, conn))
}

func TestAnOpeningThatComesTooLateHoldsNoWorker(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]struct {
		ofHost, overheard bool
		strike            func(*proxy)
	}{
		"client cut off":  {strike: (*proxy).cut},
		"client silent":   {strike: func(p *proxy) { p.set(silent, silent) }},
		"client deaf":     {strike: func(p *proxy) { p.set(direction{}, silent) }},
		"client stranded": {strike: func(p *proxy) { p.set(direction{}, silent); time.AfterFunc(50*time.Millisecond, p.strand) }},
		"host silent":     {ofHost: true, strike: func(p *proxy) { p.set(silent, silent) }},
		"host mute":       {ofHost: true, strike: func(p *proxy) { p.set(silent, direction{}) }},
		// The server cannot tell the host that nobody listens.
		"with a monitor": {overheard: true, strike: func(p *proxy) { p.set(silent, silent) }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			url := relaytest.Server(t, &server.Options{})
			link, other := newProxy(t, url), relaytest.Connect(t, url)
			client, host := relaytest.Connect(t, link.url, reconnects...), relaytest.Connect(t, url)
			if fault.ofHost {
				client, host = host, client
			}
			if fault.overheard {
				_, err := other.SubscribeSync("tnkbridge.default.*.*.down")
				require.NoError(t, err)
			}
			relaytest.Serve(t, host, 1, longLease)
			awaitOffer(t, other)

			fault.strike(link)
			assert.ErrorContains(t, refusal(t, client, natspool.Config{Wait: 1500 * time.Millisecond}), "no worker within")
			link.mend()
			require.Eventually(t, func() bool { return client.Flush() == nil && host.Flush() == nil }, patience, time.Millisecond)
			works(t, start(t, other))
		})
	}
}

func TestAStartOutlastsAnOutageAndSendsFewOpenings(t *testing.T) {
	t.Parallel()
	url := relaytest.Server(t, &server.Options{})
	link, other := newProxy(t, url), relaytest.Connect(t, url)
	relaytest.Serve(t, relaytest.Connect(t, url), 2, longLease)
	awaitOffer(t, other)
	openings, err := other.SubscribeSync("tnkbridge.default.default.open")
	require.NoError(t, err)
	client := relaytest.Connect(t, link.url)

	link.set(silent, silent)
	ctx, cancel := context.WithTimeout(t.Context(), 3500*time.Millisecond)
	defer cancel()
	_, err = bridge.Start(ctx, natspool.Option(client, natspool.Config{}))
	assert.ErrorContains(t, err, "NATS is out of reach")
	link.mend()
	require.NoError(t, client.Flush())
	require.NoError(t, other.Flush())
	count, _, _ := openings.Pending()
	assert.Equal(t, 1, count)

	link.set(silent, silent)
	time.AfterFunc(1200*time.Millisecond, link.mend)
	works(t, start(t, client))
}

func TestASlowLinkGetsASession(t *testing.T) {
	t.Parallel()
	url := relaytest.Server(t, &server.Options{})
	link := newProxy(t, url)
	relaytest.Serve(t, relaytest.Connect(t, url), 2, longLease)
	client := relaytest.Connect(t, link.url)
	link.set(direction{delay: 900 * time.Millisecond}, direction{delay: 200 * time.Millisecond})
	works(t, start(t, client))
}

// gateways returns two servers of different clusters. Each sends its messages on a connection
// of its own and hears of the other's subscriptions there, so a message can overtake that news.
func gateways(t *testing.T) (urls [2]string) {
	var servers [2]*server.Server
	var links [2]*proxy
	var ports [2]int
	for i := range servers {
		ports[i] = freePort(t)
		links[i] = newProxy(t, fmt.Sprint("127.0.0.1:", ports[i]))
		links[i].set(direction{}, direction{delay: 300 * time.Millisecond})
	}
	for i := range servers {
		other, err := neturl.Parse(links[1-i].url)
		require.NoError(t, err)
		servers[i] = relaytest.Start(t, &server.Options{Gateway: server.GatewayOpts{
			Name: fmt.Sprint("cluster", i), Host: "127.0.0.1", Port: ports[i], Advertise: links[i].url[len("nats://"):],
			Gateways: []*server.RemoteGatewayOpts{{Name: fmt.Sprint("cluster", 1-i), URLs: []*neturl.URL{other}}},
		}})
		urls[i] = servers[i].ClientURL()
	}
	require.Eventually(t, func() bool {
		return servers[0].NumOutboundGateways()+servers[1].NumOutboundGateways() == 2
	}, patience, 10*time.Millisecond)
	return urls
}

func TestAFirstCallCrossesAGateway(t *testing.T) {
	t.Parallel()
	urls := gateways(t)
	relaytest.Serve(t, relaytest.Connect(t, urls[1]), 1, 20*time.Second)
	conn := relaytest.Connect(t, urls[0])
	for range 3 {
		works(t, start(t, conn))
	}
}
