// Package backend is how the packages that run a worker elsewhere plug into package bridge.
package backend

import (
	"context"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/tnkbridge/tnkbridge/worker"
)

// A Worker is one run of the worker, after hello. *worker.Process documents the methods.
type Worker interface {
	Info() worker.Info
	Wire() io.ReadWriter
	Done() <-chan struct{}
	Err() error
	FlushOutput()
	Nudge()
	Kill()
	Stop(timeout time.Duration) error
}

// A Launcher starts a worker, the first time and after each crash. ctx bounds the start only.
type Launcher func(ctx context.Context, config worker.Config) (Worker, error)

// Chosen returns which of the named options of package bridge have had an effect
// on config, so that a back end can refuse those that it cannot honour.
func Chosen(config worker.Config, options ...string) []string {
	hasFlag := func(prefix string) bool {
		return slices.ContainsFunc(config.Flags, func(flag string) bool { return strings.HasPrefix(flag, prefix) })
	}
	isUsers := func(pair string) bool { return !strings.HasPrefix(pair, "TNKWORKER_") }
	chosen := map[string]bool{
		"WithPython": config.Python != "", "WithPackages": len(config.Packages) > 0,
		"WithEnv": slices.ContainsFunc(config.Env, isUsers), "WithDir": config.Dir != "", "WithThreads": hasFlag("--threads="),
		"WithImportPath": hasFlag("--import-path="), "WithPolicy": hasFlag("--allow-name") || hasFlag("--allow-module"),
	}
	return slices.DeleteFunc(slices.Clone(options), func(option string) bool { return !chosen[option] })
}
