package main

import (
	"encoding/json"
	"errors"
	"os"
	"os/exec"
)

// A homeMade is the bridge that anyone would write in an afternoon: JSON lines over
// os/exec, with encoding/json and Python's json. Each call takes a free worker.
type homeMade struct {
	free chan child
	pids []int
}

func (r *run) homeMade(py python, workers int) (homeMade, error) {
	h := homeMade{free: make(chan child, workers)}
	for range workers {
		cmd := exec.Command(py.Executable, "python/everyday.py")
		cmd.Stderr = os.Stderr
		worker, err := r.child(cmd)
		if err != nil {
			return h, err
		}
		h.free <- worker
		h.pids = append(h.pids, worker.pid)
	}
	return h, nil
}

func callHomeMade[T any](h homeMade, name string, args []any, kwargs map[string]any) (T, error) {
	var reply struct {
		Result T      `json:"result"`
		Error  string `json:"error"`
	}
	line, err := json.Marshal(struct {
		Name   string         `json:"name"`
		Args   []any          `json:"args"`
		Kwargs map[string]any `json:"kwargs,omitempty"`
	}{name, args, kwargs})
	worker := <-h.free
	defer func() { h.free <- worker }()
	if err == nil {
		line, err = worker.ask(append(line, '\n'))
	}
	if err == nil {
		err = json.Unmarshal(line, &reply)
	}
	if reply.Error != "" {
		err = errors.New(reply.Error)
	}
	return reply.Result, err
}
