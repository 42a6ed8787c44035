package main

import (
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPredict(t *testing.T) {
	pool, err := startPool(t.Context(), 1)
	require.NoError(t, err)
	defer pool.Close()
	post := func(deadline time.Duration, body string) *httptest.ResponseRecorder {
		w := httptest.NewRecorder()
		newHandler(pool, deadline).ServeHTTP(w, httptest.NewRequest(http.MethodPost, "/predict", strings.NewReader(body)))
		return w
	}
	const rows = `[[5.1, 3.5, 1.4, 0.2], [7.7, 3.0, 6.1, 2.3]]`

	assert.Regexp(t, `"setosa","probability":0\.9.*"virginica"`, post(time.Minute, rows).Body.String())
	assert.Equal(t, http.StatusBadRequest, post(time.Minute, `[[1, 2]]`).Code)
	assert.Equal(t, http.StatusBadRequest, post(time.Minute, `{`).Code)
	assert.Equal(t, http.StatusGatewayTimeout, post(time.Nanosecond, rows).Code)

	worker, err := os.FindProcess(pool.Stats().PIDs[0])
	require.NoError(t, err)
	require.NoError(t, worker.Kill())
	assert.Contains(t, []int{http.StatusOK, http.StatusServiceUnavailable}, post(time.Minute, rows).Code)
	assert.Equal(t, http.StatusOK, post(time.Minute, rows).Code)
	assert.Equal(t, int64(1), pool.Stats().Restarts)
}
