// Command bench measures tnkbridge against its targets, side by side in one run.
//
//	go -C bench run . [flags] [SUITE...]
//
// It prints Markdown. Nothing else should be running on the machine.
package main

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"time"
)

// suites are run by name. Each has a file of its own, which adds it.
var suites = map[string]func(*run) error{}

func main() {
	r := &run{out: os.Stdout}
	flag.IntVar(&r.rounds, "rounds", 9, "how many turns each contender gets")
	flag.DurationVar(&r.turn, "turn", 150*time.Millisecond, "how long a turn lasts")
	names := slices.Sorted(maps.Keys(suites))
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "usage: go -C bench run . [flags] [%s]...\n", strings.Join(names, "|"))
		flag.PrintDefaults()
	}
	flag.Parse()
	if flag.NArg() > 0 {
		names = flag.Args()
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	r.ctx = ctx
	r.printf("%s on %s/%s, %d cores\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.NumCPU())
	err := r.suites(names)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func (r *run) suites(names []string) error {
	for _, name := range names {
		suite, ok := suites[name]
		if !ok {
			return fmt.Errorf("no suite is called %q", name)
		}
		err := suite(r)
		r.cleanUp()
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	r.printTargets()
	return nil
}
