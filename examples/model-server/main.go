// Command model-server serves a scikit-learn model over HTTP, on loopback.
//
//	go run ./examples/model-server
//	curl -d '[[5.1, 3.5, 1.4, 0.2]]' localhost:8080/predict
//	curl localhost:8080/stats
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"syscall"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
)

func main() {
	port := flag.Int("port", 8080, "the port to listen on")
	workers := flag.Int("workers", 2, "how many Python workers to run")
	deadline := flag.Duration("deadline", time.Second, "how long a request may take")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := serve(ctx, *port, *workers, *deadline)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "model-server:", err)
		os.Exit(1)
	}
}

func startPool(ctx context.Context, workers int) (*bridge.Pool, error) {
	_, source, _, _ := runtime.Caller(0)
	return bridge.NewPool(ctx, bridge.PoolConfig{Workers: workers, MaxQueue: 256, MaxMemory: 1 << 30},
		bridge.WithPackages("scikit-learn"),
		bridge.WithImportPath(filepath.Join(filepath.Dir(source), "python")),
		bridge.WithEnv("OMP_NUM_THREADS=1"), // the pool is the parallelism
		bridge.WithLogger(slog.Default()),
		bridge.WithStartHook(func(ctx context.Context, s *bridge.Session) error {
			_, err := s.Import(ctx, "model") // trains it, also after a crash
			return err
		}))
}

func serve(ctx context.Context, port, workers int, deadline time.Duration) error {
	listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
	if err != nil {
		return err
	}
	defer listener.Close()
	pool, err := startPool(ctx, workers)
	if err != nil {
		return err
	}
	slog.Info("listening", "address", listener.Addr())

	server := &http.Server{Handler: newHandler(pool, deadline), ReadTimeout: 10 * time.Second}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err = <-failed:
	case <-ctx.Done():
		err = server.Shutdown(context.WithoutCancel(ctx))
	}
	return errors.Join(err, pool.Close())
}
