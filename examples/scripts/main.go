// Command scripts runs a user's Python script on a table of orders, in a sandbox.
//
//	go run ./examples/scripts [SCRIPT.py...]
//
// A script finds the DataFrame in orders, and may call rate(currency), which is Go.
// Its last expression is its result. Without arguments some samples run.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/sandbox"
)

// deadline is how long a script may run.
const deadline = 3 * time.Second

// An Order is a row of the DataFrame.
type Order struct {
	City     string
	Currency string
	Total    float64
}

var orders = []Order{{"Lyon", "EUR", 120}, {"Leeds", "GBP", 80}, {"Lyon", "EUR", 30}}

// rate is all of this program that a script can reach, so it checks what it is given.
func rate(currency string) (float64, error) {
	if rate, ok := map[string]float64{"EUR": 1, "GBP": 1.25}[currency]; ok {
		return rate, nil
	}
	return 0, errors.New("there is no rate for that currency")
}

var samples = []string{
	`(orders.total * orders.currency.map(rate)).groupby(orders.city).sum().to_dict()`,
	`import pandas; pandas.left_behind = orders; rate("XYZ")`,
	`import pandas; hasattr(pandas, "left_behind")`,
	`import os; os.listdir("/")`,
	`while True: pass`,
}

func main() {
	scripts := samples
	if len(os.Args) > 1 {
		scripts = nil
		for _, file := range os.Args[1:] {
			text, err := os.ReadFile(file)
			if err != nil {
				log.Fatal(err)
			}
			scripts = append(scripts, string(text))
		}
	}
	if err := runAll(context.Background(), scripts); err != nil {
		log.Fatal(err)
	}
}

func runAll(ctx context.Context, scripts []string) error {
	// With MaxCalls at 1 each session has a fresh worker, forked from one that has imported pandas.
	pool, err := bridge.NewPool(ctx, bridge.PoolConfig{Workers: 2, MaxCalls: 1},
		sandbox.Option(sandbox.Config{}), bridge.WithPackages("numpy", "pandas"), bridge.WithPreload("pandas"))
	if err != nil {
		return err
	}
	for _, script := range scripts {
		if result, err := run(ctx, pool, script); err != nil {
			fmt.Printf("failed: %q\n", err) // quoted, since the text is the script's to choose
		} else {
			fmt.Printf("result: %q\n", fmt.Sprint(result))
		}
	}
	return pool.Close()
}

func run(ctx context.Context, pool *bridge.Pool, script string) (any, error) {
	session, err := pool.NewSession(ctx)
	if err != nil {
		return nil, err
	}
	defer session.Close()
	ctx, cancel := context.WithTimeout(ctx, deadline)
	defer cancel()
	frame, err := session.Call(ctx, "pandas.DataFrame", orders)
	if err != nil {
		return nil, err
	}
	return bridge.Eval[any](ctx, session, bridge.Source(script), bridge.Kw("orders", frame), bridge.Kw("rate", rate))
}
