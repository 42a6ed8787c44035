// Package otelbridge reports a bridge's work to OpenTelemetry: a span for each
// request to Python and each start of a worker, and metrics of the same.
//
//	py, err := bridge.Start(ctx, otelbridge.WithProviders(nil, nil))
//
// A span is a child of the one in the call's context, and the parent of what the
// call's callbacks do. No argument, key or result is recorded, but an exception's
// message and traceback are.
package otelbridge

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/internal/settings"
	"github.com/tnkbridge/tnkbridge/python"
)

const scope = "github.com/tnkbridge/tnkbridge/otelbridge"

// seconds are the histogram's bounds. The usual ones begin where a small call has long ended.
var seconds = []float64{10e-6, 25e-6, 50e-6, 100e-6, 250e-6, 500e-6, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10, 30, 60}

// WithProviders sends spans to traces and metrics to metrics. For either, nil means the global provider.
func WithProviders(traces trace.TracerProvider, metrics metric.MeterProvider) bridge.Option {
	if traces == nil {
		traces = otel.GetTracerProvider()
	}
	if metrics == nil {
		metrics = otel.GetMeterProvider()
	}
	meter := metrics.Meter(scope, metric.WithInstrumentationVersion(python.Version))
	duration, durationErr := meter.Float64Histogram("tnkbridge.operation.duration", metric.WithUnit("s"),
		metric.WithDescription("How long requests to Python and starts of workers take."),
		metric.WithExplicitBucketBoundaries(seconds...))
	active, activeErr := meter.Int64UpDownCounter("tnkbridge.operation.active", metric.WithUnit("{operation}"),
		metric.WithDescription("Requests and starts that are running or queued in a worker."))
	if err := errors.Join(durationErr, activeErr); err != nil {
		return settings.Failure[bridge.Option](fmt.Errorf("otelbridge: %w", err))
	}
	in := instruments{traces.Tracer(scope, trace.WithInstrumentationVersion(python.Version)), duration, active}
	return settings.Option[bridge.Option](func(s *settings.Settings) { s.Observer = in.observe })
}

type instruments struct {
	tracer   trace.Tracer
	duration metric.Float64Histogram
	active   metric.Int64UpDownCounter
}

func (in instruments) observe(ctx context.Context, op settings.Operation) (context.Context, func(error)) {
	attrs := []attribute.KeyValue{attribute.String("tnkbridge.operation", op.Kind)}
	kind := metric.WithAttributes(attrs...)
	name := strings.ToValidUTF8(op.Name, "?") // an exporter would refuse the whole batch
	if name != "" {
		attrs = append(attrs, attribute.String("tnkbridge.name", name))
	}
	began := time.Now()
	ctx, span := in.tracer.Start(ctx, strings.TrimSpace(op.Kind+" "+name),
		trace.WithSpanKind(trace.SpanKindClient), trace.WithAttributes(attrs...))
	in.active.Add(ctx, 1, kind)
	return ctx, func(err error) {
		if err != nil {
			attrs = append(attrs, recordError(span, err))
		}
		in.active.Add(ctx, -1, kind)
		in.duration.Record(ctx, time.Since(began).Seconds(), metric.WithAttributes(attrs...))
		span.End()
	}
}

// recordError marks the span as failed, and returns the attribute that says how.
func recordError(span trace.Span, err error) attribute.KeyValue {
	kind, text := errorType(err), strings.ToValidUTF8(err.Error(), "?")
	class, details := kind, []attribute.KeyValue{attribute.String("exception.message", text)}
	if raised, ok := errors.AsType[*bridge.PythonError](err); ok {
		details = append(details, attribute.String("exception.stacktrace", raised.Traceback))
		if raised.Module != "" && raised.Module != "builtins" {
			class = raised.Module + "." + class
		}
	}
	details = append(details, attribute.String("exception.type", class))
	span.AddEvent("exception", trace.WithAttributes(details...))
	span.SetStatus(codes.Error, text)
	attr := attribute.String("error.type", kind)
	span.SetAttributes(attr)
	return attr
}

// errorTypes are in order, for an error that matches several.
var errorTypes = []struct {
	err  error
	name string
}{
	{context.Canceled, "Canceled"},
	{context.DeadlineExceeded, "DeadlineExceeded"},
	{bridge.ErrWorkerCrash, "WorkerCrash"},
	{bridge.ErrClosed, "Closed"},
	{bridge.ErrStaleHandle, "StaleHandle"},
	{bridge.ErrTypeMismatch, "TypeMismatch"},
	{bridge.ErrValueTooLarge, "ValueTooLarge"},
	{bridge.ErrSecurityViolation, "SecurityViolation"},
	{bridge.ErrProtocol, "ProtocolError"},
}

func errorType(err error) string {
	if raised, ok := errors.AsType[*bridge.PythonError](err); ok {
		return raised.Type
	}
	for _, known := range errorTypes {
		if errors.Is(err, known.err) {
			return known.name
		}
	}
	return "_OTHER"
}
