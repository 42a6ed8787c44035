//go:build unix

package main

import (
	"context"
	"encoding/json"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/check"
	"github.com/tnkbridge/tnkbridge/internal/syncio"
)

const rows = `[[5.1, 3.5, 1.4, 0.2], [7.7, 3.0, 6.1, 2.3]]`

func TestServing(t *testing.T) {
	// The trainer has the default model, and writes it to the file with and without other names for the species.
	trainer, file := check.Must(startPool(t.Context(), flags{workers: 1}))(t), filepath.Join(t.TempDir(), "model.joblib")
	defer trainer.Close()
	save := func(change string) {
		source := "import joblib, model\n" + change + "\njoblib.dump(model._model, file)"
		check.Must(bridge.Eval[any](t.Context(), trainer, bridge.Source(source), bridge.Kw("file", file)))(t)
	}
	save("")

	var logged syncio.Buffer
	log.SetOutput(&logged)
	awaitLog := func(pattern string) (found []string) {
		require.Eventually(t, func() bool {
			found = regexp.MustCompile(pattern).FindStringSubmatch(logged.String())
			return found != nil
		}, time.Minute, 5*time.Millisecond, pattern)
		return found
	}
	ctx, stop := context.WithCancel(t.Context())
	served := make(chan error)
	go func() { served <- serve(ctx, flags{workers: 2, deadline: time.Minute, model: file}) }()
	url := "http://" + awaitLog(`address=(\S+)`)[1]
	ask := func(method, path, body string) (int, string) {
		response, err := http.DefaultClient.Do(check.Must(http.NewRequest(method, url+path, strings.NewReader(body)))(t))
		if !assert.NoError(t, err) {
			return 0, ""
		}
		defer response.Body.Close()
		text, _ := io.ReadAll(response.Body)
		return response.StatusCode, string(text)
	}
	expect := func(path, body string, wantStatus int, pattern string) {
		status, text := ask(http.MethodPost, path, body)
		assert.Equal(t, wantStatus, status, text)
		assert.Regexp(t, pattern, text)
	}

	var clients sync.WaitGroup
	for range 10 {
		clients.Go(func() { expect("/predict", rows, http.StatusOK, `"setosa","probability":0\.9.*"virginica"`) })
		clients.Go(func() { expect("/predict", `[[1, 2]]`, http.StatusBadRequest, "rows of 4 numbers") })
	}
	clients.Wait()
	expect("/predict", `{`, http.StatusBadRequest, "want a JSON array")
	expect("/stream", rows, http.StatusOK, `^\{"species":"setosa".*\n\{"species":"virginica".*\n$`)
	expect("/stream", `[]`, http.StatusBadRequest, "one or more rows")

	var stats bridge.PoolStats
	_, text := ask(http.MethodGet, "/stats", "")
	require.NoError(t, json.Unmarshal([]byte(text), &stats))
	require.NoError(t, syscall.Kill(stats.PIDs[0], syscall.SIGKILL))
	require.Eventually(t, func() bool {
		_, text := ask(http.MethodGet, "/stats", "")
		return strings.Contains(text, `"Restarts":1`)
	}, time.Minute, 5*time.Millisecond)

	require.NoError(t, os.WriteFile(file, nil, 0o600))
	require.NoError(t, syscall.Kill(os.Getpid(), syscall.SIGHUP))
	awaitLog("not reloaded.*EOFError")
	expect("/predict", rows, http.StatusOK, "setosa")
	save("model._model.classes_[0] = 'bristly'")
	require.NoError(t, syscall.Kill(os.Getpid(), syscall.SIGHUP))
	awaitLog("INFO reloaded")
	expect("/predict", rows, http.StatusOK, "bristly")

	stop()
	assert.NoError(t, <-served)
}

func TestADeadlineIsAGatewayTimeout(t *testing.T) {
	pool := check.Must(bridge.NewPool(t.Context(), bridge.PoolConfig{Workers: 1}))(t)
	defer pool.Close()
	w := httptest.NewRecorder()
	newHandler(pool, time.Nanosecond).ServeHTTP(w, httptest.NewRequest(http.MethodPost, "/predict", strings.NewReader(rows)))
	assert.Equal(t, http.StatusGatewayTimeout, w.Code)
}
