package main

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
)

// A Prediction is the answer for one row of four measurements.
type Prediction struct {
	Species     string  `json:"species"`
	Probability float64 `json:"probability"`
}

func newHandler(pool *bridge.Pool, deadline time.Duration) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("POST /predict", func(w http.ResponseWriter, r *http.Request) {
		var rows [][]float64
		if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, 8<<20)).Decode(&rows); err != nil {
			http.Error(w, "want a JSON array of rows of numbers: "+err.Error(), http.StatusBadRequest)
			return
		}
		ctx, cancel := context.WithTimeout(r.Context(), deadline)
		defer cancel()
		predictions, err := bridge.CallAs[[]Prediction](ctx, pool, "model.predict", rows)
		if err != nil {
			http.Error(w, err.Error(), status(err))
			return
		}
		reply(w, predictions)
	})
	mux.HandleFunc("GET /stats", func(w http.ResponseWriter, _ *http.Request) { reply(w, pool.Stats()) })
	return mux
}

func reply(w http.ResponseWriter, body any) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(body) // the client has gone
}

func status(err error) int {
	var raised *bridge.PythonError
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return http.StatusGatewayTimeout
	case errors.Is(err, bridge.ErrQueueFull), errors.Is(err, bridge.ErrWorkerCrash), errors.Is(err, bridge.ErrClosed):
		return http.StatusServiceUnavailable
	case errors.As(err, &raised) && raised.Matches("ValueError"):
		return http.StatusBadRequest
	}
	return http.StatusInternalServerError
}
