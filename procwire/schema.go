package procwire

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/tnkbridge/tnkbridge/procwire/internal/control"
	"github.com/tnkbridge/tnkbridge/procwire/internal/frame"
)

// A route is a method as one child serves it.
type route struct {
	signature
	id uint16
}

// checkSchema reports all that is wrong with a child's schema.
func checkSchema(schema control.Schema, config *Config) error {
	errs := append(checkIDs("method", schema.Methods), checkIDs("event", schema.Events)...)
	for _, m := range config.Methods {
		_, err := findRoute(schema, m.signature())
		errs = append(errs, err)
	}
	for _, listener := range config.Events {
		if _, ok := schema.Events[listener.name]; !ok {
			errs = append(errs, missing("event", listener.name, schema.Events))
		}
	}
	return errors.Join(errs...)
}

func checkIDs(kind string, entries map[string]control.Entry) (errs []error) {
	owners := map[int]string{}
	for _, name := range slices.Sorted(maps.Keys(entries)) {
		id := entries[name].ID
		if other, taken := owners[id]; taken {
			errs = append(errs, fmt.Errorf("%w: the %ss %s and %s both have the id %d", ErrProtocol, kind, other, name, id))
		} else if id < 1 || id >= frame.Auth {
			errs = append(errs, fmt.Errorf("%w: the %s %s has the id %d, not one from 1 to %d", ErrProtocol, kind, name, id, frame.Auth-1))
		}
		owners[id] = name
	}
	return errs
}

func missing(kind, name string, entries map[string]control.Entry) error {
	return fmt.Errorf("%w: the child has no %s %q, only %q", ErrSchema, kind, name, slices.Sorted(maps.Keys(entries)))
}

func findRoute(schema control.Schema, s signature) (route, error) {
	entry, ok := schema.Methods[s.name]
	if !ok {
		return route{}, missing("method", s.name, schema.Methods)
	}
	if response := cmp.Or(entry.Response, result); response != s.response {
		return route{}, fmt.Errorf("%w: the child's response to %s is %s, want %s", ErrSchema, s.name, response, s.response)
	}
	s.timeout = cmp.Or(s.timeout, time.Duration(entry.Timeout*float64(time.Millisecond)))
	return route{s, uint16(entry.ID)}, nil
}
