package main

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"os"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"
)

const (
	natsURLVariable = "NATS_URL"
	// pingInterval has a host leave a silent connection within half a minute. The default would take six.
	pingInterval = 10 * time.Second
)

// natsFlags say how serve reaches NATS.
type natsFlags struct {
	url, creds, nkey string
	ca, cert, key    string
	embedded         bool
	port             uint16
}

func (f *natsFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.url, "nats", "", "the server's `URL`, or several with commas, with any user and password or token (default $"+natsURLVariable+")")
	flags.StringVar(&f.creds, "creds", "", "authenticate with this credentials `file`")
	flags.StringVar(&f.nkey, "nkey", "", "authenticate with the NKey seed in this `file`")
	flags.StringVar(&f.ca, "tls-ca", "", "trust the certificates in this `file`")
	flags.StringVar(&f.cert, "tls-cert", "", "present the certificate in this `file`")
	flags.StringVar(&f.key, "tls-key", "", "the `file` with that certificate's key")
	flags.BoolVar(&f.embedded, "embedded", false, "start a NATS server on 127.0.0.1, which any local user can reach")
	flags.Uint16Var(&f.port, "embedded-port", nats.DefaultPort, "that server's `port`, or 0 for any")
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	for _, other := range []string{"nats", "creds", "nkey", "tls-ca", "tls-cert"} {
		cmd.MarkFlagsMutuallyExclusive("embedded", other)
	}
	cmd.MarkFlagsMutuallyExclusive("embedded-port", "nats")
}

// connect returns a connection that reconnects for ever, and the function that ends it.
func (f *natsFlags) connect(log *slog.Logger, options ...nats.Option) (_ *nats.Conn, disconnect func(), err error) {
	address, stopServer := cmp.Or(f.url, os.Getenv(natsURLVariable)), func() {}
	if f.embedded {
		if address, stopServer, err = startEmbedded(f.port); err != nil {
			return nil, nil, err
		}
		log.Info("started a NATS server", "url", address)
	}
	if address == "" {
		return nil, nil, errors.New("name a server with --nats, or start one with --embedded")
	}
	conn, err := f.dial(address, append(options,
		nats.Name("tnkbridge serve"), nats.MaxReconnects(-1), nats.ReconnectWait(500*time.Millisecond), nats.PingInterval(pingInterval),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Error("NATS reports", "error", err) }),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info("reconnected to NATS") }),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				log.Warn("disconnected from NATS", "error", err)
			}
		})))
	if err != nil {
		stopServer()
		return nil, nil, fmt.Errorf("connect to NATS: %w", err)
	}
	return conn, func() {
		_ = conn.FlushTimeout(time.Second) // the ends of the last sessions
		conn.Close()
		stopServer()
	}, nil
}

func (f *natsFlags) dial(address string, options []nats.Option) (*nats.Conn, error) {
	if f.creds != "" {
		options = append(options, nats.UserCredentials(f.creds))
	}
	if f.nkey != "" {
		option, err := nats.NkeyOptionFromSeed(f.nkey)
		if err != nil {
			return nil, err
		}
		options = append(options, option)
	}
	if f.ca != "" {
		options = append(options, nats.RootCAs(f.ca))
	}
	if f.cert != "" {
		options = append(options, nats.ClientCert(f.cert, f.key))
	}
	conn, err := nats.Connect(address, options...)
	if errors.As(err, new(*url.Error)) {
		return nil, errors.New("the URL is malformed") // the error would quote its password
	}
	return conn, err
}

func startEmbedded(port uint16) (address string, stop func(), err error) {
	const loopback = "127.0.0.1"
	// The server would only log that its port is taken.
	probe, err := net.Listen("tcp", net.JoinHostPort(loopback, strconv.Itoa(int(port))))
	if err != nil {
		return "", nil, fmt.Errorf("start a NATS server: %w (see --embedded-port)", err)
	}
	probe.Close()
	s, err := server.NewServer(&server.Options{Host: loopback, Port: cmp.Or(int(port), server.RANDOM_PORT), NoSigs: true, NoLog: true})
	if err != nil {
		return "", nil, fmt.Errorf("start a NATS server: %w", err)
	}
	if s.Start(); !s.ReadyForConnections(30 * time.Second) {
		s.Shutdown()
		return "", nil, errors.New("the NATS server did not start")
	}
	return s.ClientURL(), s.Shutdown, nil
}
