package otelbridge_test

import (
	"context"
	"fmt"
	"log"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.uber.org/goleak"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/otelbridge"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func Example() {
	ctx, spans := context.Background(), tracetest.NewSpanRecorder()
	traces := sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(spans))
	py, err := bridge.Start(ctx, otelbridge.WithProviders(traces, nil))
	if err != nil {
		log.Fatal(err)
	}
	defer py.Close()

	letters, _ := py.Call(ctx, "collections.Counter", "mississippi")
	_, _ = letters.CallMethod(ctx, "total")
	_, _ = bridge.Run[int](ctx, bridge.On(letters).Call("most_common").Item(0).Item(1))
	for _, span := range spans.Ended() {
		fmt.Println(span.Name())
	}
	// Output:
	// start
	// call_function collections.Counter
	// call_method Counter.total
	// chain Counter.most_common[][]
}

type fixture struct {
	*bridge.Bridge
	traces  *sdktrace.TracerProvider
	spans   *tracetest.SpanRecorder
	metrics *sdkmetric.ManualReader
}

func start(t *testing.T) fixture {
	f := fixture{spans: tracetest.NewSpanRecorder(), metrics: sdkmetric.NewManualReader()}
	f.traces = sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(f.spans))
	var err error
	f.Bridge, err = bridge.Start(t.Context(), bridge.WithOutput(nil, nil),
		otelbridge.WithProviders(f.traces, sdkmetric.NewMeterProvider(sdkmetric.WithReader(f.metrics))))
	require.NoError(t, err)
	t.Cleanup(func() { f.Close() })
	return f
}

func (f fixture) last() sdktrace.ReadOnlySpan { return f.spans.Ended()[len(f.spans.Ended())-1] }

func TestSpansNest(t *testing.T) {
	f := start(t)
	ctx, request := f.traces.Tracer("test").Start(t.Context(), "request")
	key := func(ctx context.Context, n int) (int, error) { return bridge.CallAs[int](ctx, f.Bridge, "abs", n) }
	_, err := f.Call(ctx, "sorted", []int{-2}, bridge.Kw("key", key))
	require.NoError(t, err)

	spans := f.spans.Ended()
	require.Len(t, spans, 3)
	inner, outer := spans[1], spans[2]
	assert.Equal(t, "call_function abs", inner.Name())
	assert.Equal(t, outer.SpanContext(), inner.Parent())
	assert.Equal(t, request.SpanContext(), outer.Parent())
	assert.Equal(t, codes.Unset, outer.Status().Code)
}

func TestErrorsAreRecorded(t *testing.T) {
	f := start(t)
	for _, c := range []struct {
		want, name string
		arg        any
		limit      time.Duration
	}{
		{"JSONDecodeError", "json.loads", "{", time.Minute},
		{"TypeMismatch", "str", "x", time.Minute},
		{"SecurityViolation", "eval", "1", time.Minute},
		{"DeadlineExceeded", "time.sleep", 100, 20 * time.Millisecond},
		{"WorkerCrash", "signal.raise_signal", 9, time.Minute},
	} {
		ctx, cancel := context.WithTimeout(t.Context(), c.limit)
		_, err := bridge.CallAs[int](ctx, f.Bridge, c.name, c.arg)
		cancel()
		require.Error(t, err)
		assert.Equal(t, sdktrace.Status{Code: codes.Error, Description: err.Error()}, f.last().Status())
		assert.Contains(t, f.last().Attributes(), attribute.String("error.type", c.want))
	}
	assert.Contains(t, fmt.Sprint(f.spans.Ended()[1].Events()[0].Attributes), "Traceback (most recent call last)")
	assert.Contains(t, f.spans.Ended()[1].Events()[0].Attributes, attribute.String("exception.type", "json.decoder.JSONDecodeError"))
}

func TestABatchEndsBeforeTheLoopsBody(t *testing.T) {
	f := start(t)
	parse, err := bridge.Run[bridge.Object](t.Context(), bridge.On(f.Bridge).Call("importlib.import_module", "json").Attr("loads"))
	require.NoError(t, err)
	numbers, err := f.Call(t.Context(), "map", parse, []string{"1", "{"})
	require.NoError(t, err)
	var failed, raised []bool
	for _, err := range bridge.Each[int](t.Context(), numbers) {
		raised = append(raised, err != nil)
		assert.Len(t, f.spans.Ended(), len(f.spans.Started()))
	}
	for _, span := range f.spans.Ended() {
		if span.Name() == "iter_next_batch map" {
			failed = append(failed, span.Status().Code == codes.Error)
		}
	}
	assert.Equal(t, []bool{false, true}, raised)
	assert.Equal(t, raised, failed)
}

func TestMetrics(t *testing.T) {
	f := start(t)
	for _, n := range []int{4, 9, -1} {
		_, _ = f.Call(t.Context(), "math.sqrt", n)
	}
	_, err := f.Stats(t.Context())
	require.NoError(t, err)

	var data metricdata.ResourceMetrics
	during := func() error { return f.metrics.Collect(t.Context(), &data) }
	_, err = f.Call(t.Context(), "sorted", []int{1}, bridge.Kw("key", func(int) error { return during() }))
	require.NoError(t, err)
	got := map[string]int64{}
	for _, m := range data.ScopeMetrics[0].Metrics {
		switch points := m.Data.(type) {
		case metricdata.Histogram[float64]:
			for _, p := range points.DataPoints {
				got[m.Name+" "+p.Attributes.Encoded(attribute.DefaultEncoder())] = int64(p.Count)
				assert.Positive(t, p.Sum)
			}
		case metricdata.Sum[int64]:
			for _, p := range points.DataPoints {
				got[m.Name+" "+p.Attributes.Encoded(attribute.DefaultEncoder())] = p.Value
			}
		}
	}
	const sqrt = "tnkbridge.name=math.sqrt,tnkbridge.operation=call_function"
	assert.Equal(t, map[string]int64{
		"tnkbridge.operation.duration tnkbridge.operation=start":       1,
		"tnkbridge.operation.duration " + sqrt:                         2,
		"tnkbridge.operation.duration error.type=ValueError," + sqrt:   1,
		"tnkbridge.operation.active tnkbridge.operation=start":         0,
		"tnkbridge.operation.active tnkbridge.operation=call_function": 1,
	}, got)
}
