package bridge

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tnkbridge/tnkbridge/bridge/internal/rpc"
)

// A Chain is steps that run in one round trip, each on the result of the one
// before, and leave no handle to anything in between. It is a value: adding a
// step returns a new Chain, and a Chain can be run many times.
//
//	means := bridge.On(df).Call("groupby", "species").Item("mass").Call("mean")
//	table, err := bridge.Run[map[string]float64](ctx, means)
type Chain struct {
	on    Caller
	steps []command
}

// On starts a chain. On a *Bridge, *Session or *Pool the first step must be a
// Call, whose name is dotted.
func On(on Caller) Chain { return Chain{on: on} }

func (c Chain) then(step command) Chain { return Chain{c.on, append(slices.Clip(c.steps), step)} }

// Call adds the step .name(args...). The name "__call__" calls the result itself.
func (c Chain) Call(name string, args ...any) Chain { return c.then(methodCommand(nil, name, args)) }

// Attr adds the step .name.
func (c Chain) Attr(name string) Chain { return c.then(attrCommand(nil, name)) }

// Item adds the step [key].
func (c Chain) Item(key any) Chain { return c.then(itemCommand(nil, key)) }

// Run runs a chain and converts its last result. An error names the step that failed.
func Run[T any](ctx context.Context, c Chain) (T, error) {
	return fetch[T](func(out result) error {
		if len(c.steps) == 0 || c.on == nil {
			return fmt.Errorf("%w: the chain has no steps", ErrProtocol)
		}
		cmd := &command{name: "chain", steps: slices.Clone(c.steps)}
		first := &cmd.steps[0]
		o, isObject := c.on.(Object)
		if pointer, ok := c.on.(*Object); ok {
			o, isObject = *pointer, true
		}
		switch {
		case isObject:
			first.target = &o
		case first.name == "call_method":
			*first = functionCommand(first.label[1], first.args)
		default:
			return fmt.Errorf("%w: a chain that is not on an Object starts with Call", ErrProtocol)
		}
		err := c.on.do(ctx, cmd, out)
		var failed stepError
		if errors.As(err, &failed) && failed.step < len(c.steps) {
			return withTraceback(fmt.Errorf("step %d, %s: %w", failed.step+1, c.steps[failed.step].describe(), failed.error))
		}
		return err
	})
}

// A stepError is the error of a chain's step, counted from 0.
type stepError struct {
	error
	step int
}

func (e stepError) Unwrap() error { return e.error }

func (cmd *command) describe() string {
	switch cmd.name {
	case "get_item":
		return fmt.Sprintf("[%.40v]", cmd.values[0].value)
	case "get_attribute":
		return "." + cmd.label[1]
	}
	return "." + cmd.label[1] + "()"
}

func (x *exchange) writeSteps(steps []command) error {
	x.put(`,"steps":[`)
	for i := range steps {
		x.put(`{"cmd":"` + steps[i].name + `"`)
		if err := x.writeOperands(&steps[i]); err != nil {
			if rpc.IsUnsent(err) {
				return err
			}
			return stepError{err, i}
		}
		x.put("},")
	}
	x.text[len(x.text)-1] = ']'
	return nil
}
