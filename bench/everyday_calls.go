package main

import (
	"math"

	"github.com/tnkbridge/tnkbridge/bridge"
)

type order struct {
	ID       int `json:"id"`
	Customer struct {
		Name    string `json:"name"`
		Email   string `json:"email"`
		Address struct {
			Street string `json:"street"`
			City   string `json:"city"`
		} `json:"address"`
	} `json:"customer"`
	Items []orderItem `json:"items"`
	Gift  bool        `json:"gift"`
}

type orderItem struct {
	SKU      string  `json:"sku"`
	Quantity int     `json:"quantity"`
	Price    float64 `json:"price"`
}

type quote struct {
	Order        int     `json:"order"`
	Total        float64 `json:"total"`
	Currency     string  `json:"currency"`
	FreeShipping bool    `json:"free_shipping"`
}

type product struct {
	SKU   string  `json:"sku"`
	Name  string  `json:"name"`
	Price float64 `json:"price"`
	Stock int     `json:"stock"`
}

// anOrder is about 300 bytes as JSON, and comes to itsQuote.
var anOrder, itsQuote = func() (o order) {
	o.ID, o.Customer.Name, o.Customer.Email = 48213, "Front desk", "desk@example.com"
	o.Customer.Address.Street, o.Customer.Address.City = "12 Harbour Road", "Wellington"
	o.Items = []orderItem{{"SKU-00017", 2, 12.25}, {"SKU-00342", 1, 30.5}, {"SKU-09001", 4, 1.75}}
	return o
}(), quote{48213, 62, "EUR", true}

// An everydayCall is one kind of call, as a bridge makes it and as the home-made one does.
type everydayCall struct {
	name   string
	ours   func(on bridge.Caller) func() error
	theirs func(on homeMade) func() error
}

func everyday[T any](r *run, name, function string, args []any, kwargs map[string]any, right func(T) bool) everydayCall {
	check := func(result T, err error) error { return expect(true, err == nil && right(result), err) }
	dotted, all := "everyday."+function, append([]any{}, args...)
	for key, value := range kwargs {
		all = append(all, bridge.Kw(key, value))
	}
	return everydayCall{name, func(on bridge.Caller) func() error {
		return func() error { return check(bridge.CallAs[T](r.ctx, on, dotted, all...)) }
	}, func(on homeMade) func() error {
		return func() error { return check(callHomeMade[T](on, function, args, kwargs)) }
	}}
}

func (r *run) structCall() everydayCall {
	return everyday(r, "a nested struct in, a small one out", "price", []any{anOrder}, nil, func(q quote) bool { return q == itsQuote })
}

func (r *run) everydayCalls() []everydayCall {
	floats := make([]float64, 30)
	for i := range floats {
		floats[i] = math.Sqrt(float64(i + 2))
	}
	return []everydayCall{
		everyday(r, "a float in, a float out", "root", []any{2.0}, nil, func(f float64) bool { return f == math.Sqrt2 }),
		everyday(r, "text and a keyword in, text out", "shorten", []any{"the parcel left the depot this morning"},
			map[string]any{"width": 15}, func(s string) bool { return s == "THE PARCEL LEFT" }),
		everyday(r, "30 floats in, 3 out", "summarise", []any{floats}, nil,
			func(f []float64) bool { return len(f) == 3 && f[2] == floats[29] }),
		r.structCall(),
		everyday(r, "20 small structs out", "products", []any{}, nil,
			func(p []product) bool {
				return len(p) == 20 && p[7] == product{"SKU-00007", "Product number 7", 5.25, 21}
			}),
		everyday(r, "a nested dict into a map", "settings", []any{}, nil, func(m map[string]any) bool {
			limits, _ := m["limits"].(map[string]any)
			return len(m) == 6 && limits["burst"] == 1.5
		}),
	}
}
