// Command model-server serves a scikit-learn model over HTTP, on loopback.
//
//	go run ./examples/model-server
//	curl -d '[[5.1, 3.5, 1.4, 0.2]]' localhost:8080/predict
//	curl -d '[[5.1, 3.5, 1.4, 0.2], [7.7, 3.0, 6.1, 2.3]]' localhost:8080/stream
//	curl localhost:8080/stats
//
// SIGHUP makes it read the file of -model again, while it goes on serving.
package main

import (
	"context"
	"embed"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
)

//go:embed python/*.py
var code embed.FS

type flags struct {
	port, workers int
	deadline      time.Duration
	model         string
}

func main() {
	var f flags
	flag.IntVar(&f.port, "port", 8080, "the port to listen on")
	flag.IntVar(&f.workers, "workers", 2, "how many Python workers to run")
	flag.DurationVar(&f.deadline, "deadline", time.Second, "how long a prediction may take")
	flag.StringVar(&f.model, "model", "", "a joblib `file` with the classifier; by default one is trained")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := serve(ctx, f)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "model-server:", err)
		os.Exit(1)
	}
}

func startPool(ctx context.Context, f flags) (*bridge.Pool, error) {
	return bridge.NewPool(ctx, bridge.PoolConfig{Workers: f.workers, Concurrency: 32, MaxMemory: 1 << 30},
		bridge.WithPackages("scikit-learn"),
		bridge.WithImportFS(code, "python"),
		bridge.WithPreload("model"),                                // loaded once, and shared by the workers
		bridge.WithThreads(8),                                      // so that no prediction waits for a stream
		bridge.WithEnv("MODEL_FILE="+f.model, "OMP_NUM_THREADS=1"), // the pool is the parallelism
		bridge.WithLogger(slog.Default()))
}

func serve(ctx context.Context, f flags) error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", f.port))
	if err != nil {
		return err
	}
	defer listener.Close()
	pool, err := startPool(ctx, f)
	if err != nil {
		return err
	}
	slog.Info("listening", "address", listener.Addr())

	server := &http.Server{Handler: newHandler(pool, f.deadline), ReadTimeout: 10 * time.Second}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	for {
		select {
		case <-hangups:
			if err := pool.Reload(ctx); err != nil {
				slog.Error("not reloaded", "error", err)
			} else {
				slog.Info("reloaded")
			}
		case err := <-failed:
			return errors.Join(err, pool.Close())
		case <-ctx.Done():
			return errors.Join(server.Shutdown(context.WithoutCancel(ctx)), pool.Close())
		}
	}
}
