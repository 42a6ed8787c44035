package main

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/relay"
	"github.com/tnkbridge/tnkbridge/internal/settings"
)

func init() { commands = append(commands, newServeCommand) }

type serveFlags struct {
	pythonFlags
	nats      natsFlags
	host      relay.Host
	anyModule bool
	threads   int
	preload   []string
	drain     time.Duration
}

func newServeCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve (--nats URL | --embedded) --allow-module MODULE [flags]",
		Short: "Offer workers to other machines, on NATS",
		Long: "Offer workers to a pool on NATS, for Go programs that use package natspool. Each session gets a fresh worker.\n" +
			"Whoever can reach the pool can run code here. SIGTERM waits for open sessions, and a second one ends them.",
		Example: "  tnkbridge serve --embedded --allow-module math\n" +
			"  tnkbridge serve --nats tls://nats.internal --creds host.creds --pool models --workers 8 --allow-module model",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.serve(cmd) },
	}
	f.register(cmd)
	f.registerSource(cmd)
	f.sandbox.register(cmd)
	f.nats.register(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.host.Pool, "pool", "default", "the `name` of the pool to join")
	flags.IntVar(&f.host.Workers, "workers", runtime.GOMAXPROCS(0), "how many sessions this host serves at once")
	flags.IntVar(&f.threads, "threads", 1, "how many ordinary calls each worker runs at once")
	flags.DurationVar(&f.host.Lease, "lease", 10*time.Second, "how long a client or this host may be silent before it counts as dead")
	flags.DurationVar(&f.drain, "drain-timeout", 30*time.Second, "how long SIGTERM waits for open sessions")
	flags.StringArrayVar(&f.preload, "preload", nil, "import this `module` once, and fork the workers from that process where it is safe")
	flags.BoolVar(&f.anyModule, "allow-any-module", false, "serve without --allow-module")
	cmd.MarkFlagsMutuallyExclusive("allow-module", "allow-any-module")
	return cmd
}

func (f *serveFlags) serve(cmd *cobra.Command) (err error) {
	if len(f.Policy.AllowModules) == 0 && !f.anyModule {
		return errors.New("whoever can reach the pool can run code on this machine: " +
			"list what they may use with --allow-module, or pass --allow-any-module")
	}
	host := f.host
	host.Log = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
	if host.Config, err = settings.WorkerConfig(append(f.options(), bridge.WithPreload(f.preload...), bridge.WithThreads(f.threads))); err != nil {
		return err
	}
	host.Config.Env = []string{natsURLVariable + "="} // it may hold the host's password

	offering, lose := context.WithCancelCause(cmd.Context())
	defer lose(nil)
	conn, disconnect, err := f.nats.connect(host.Log, nats.ClosedHandler(func(conn *nats.Conn) {
		lose(errors.Join(nats.ErrConnectionClosed, conn.LastError()))
	}))
	if err != nil {
		return err
	}
	defer disconnect()
	host.Conn = conn

	serving, endSessions := context.WithCancel(context.Background())
	defer endSessions()
	defer context.AfterFunc(cmd.Context(), func() {
		defer endSessions()
		again, stop := signal.NotifyContext(serving, os.Interrupt, syscall.SIGTERM)
		defer stop()
		host.Log.Info("draining", "timeout", f.drain)
		select {
		case <-again.Done():
		case <-time.After(f.drain):
		}
	})()
	if err := host.Serve(offering, serving); err != nil || cmd.Context().Err() != nil {
		return err
	}
	return context.Cause(offering)
}
