package main

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
)

// Rows are the body of a request. Each has the four measurements of one flower.
type Rows [][]float64

// A Prediction is the answer for one row.
type Prediction struct {
	Species     string  `json:"species"`
	Probability float64 `json:"probability"`
}

func newHandler(pool *bridge.Pool, deadline time.Duration) http.Handler {
	model := bridge.NewBatcher[Rows, []Prediction](pool, "model.predict", bridge.BatchConfig{MaxSize: 64})

	mux := http.NewServeMux()
	mux.HandleFunc("POST /predict", withRows(func(ctx context.Context, w http.ResponseWriter, rows Rows) {
		ctx, cancel := context.WithTimeout(ctx, deadline)
		defer cancel()
		if predictions, err := model.Call(ctx, rows); err != nil {
			http.Error(w, err.Error(), status(err))
		} else {
			reply(w, predictions)
		}
	}))
	mux.HandleFunc("POST /stream", withRows(func(ctx context.Context, w http.ResponseWriter, rows Rows) {
		stream(ctx, w, pool, rows)
	}))
	mux.HandleFunc("GET /stats", func(w http.ResponseWriter, _ *http.Request) { reply(w, pool.Stats()) })
	return mux
}

func withRows(serve func(context.Context, http.ResponseWriter, Rows)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var rows Rows
		if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, 8<<20)).Decode(&rows); err != nil {
			http.Error(w, "want a JSON array of rows of numbers: "+err.Error(), http.StatusBadRequest)
			return
		}
		serve(r.Context(), w, rows)
	}
}

// stream writes a line for each row as soon as it has been classified.
func stream(ctx context.Context, w http.ResponseWriter, pool *bridge.Pool, rows Rows) {
	w.Header().Set("Content-Type", "application/x-ndjson")
	lines, response, begun := json.NewEncoder(w), http.NewResponseController(w), false
	for prediction, err := range bridge.Stream[Prediction](ctx, pool, "model.stream", rows) {
		switch {
		case err == nil:
			// A client that stops reading must not keep its place on a worker.
			_ = response.SetWriteDeadline(time.Now().Add(10 * time.Second))
			if begun = true; lines.Encode(prediction) != nil || response.Flush() != nil {
				return
			}
		case begun: // too late for a status
			_ = lines.Encode(map[string]string{"error": err.Error()})
		default:
			http.Error(w, err.Error(), status(err))
		}
	}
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
