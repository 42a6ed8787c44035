package main

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func init() { suites["dataframes"] = benchDataFrames }

const frameRows = 100_000

type sale struct {
	ID    int       `json:"id"`
	Name  string    `json:"name"`
	City  string    `json:"city"`
	Price float64   `json:"price"`
	Paid  bool      `json:"paid"`
	At    time.Time `json:"at"`
}

func saleNumber(n int) sale {
	city := []string{"Oslo", "Rome", "Lima"}[n%3]
	return sale{n, fmt.Sprint("order ", n), city, float64(n) / 8, n%2 == 1, time.Unix(1_700_000_000+int64(n), 0).UTC()}
}

func benchDataFrames(r *run) error {
	py, err := r.python()
	if err != nil {
		return err
	}
	if err := r.framesToStructs(py); err != nil {
		return err
	}
	return r.structsToFrames(py)
}

func (r *run) framesToStructs(py python) error {
	pandas, err := py.Call(r.ctx, "dataframes.in_pandas", frameRows)
	if err != nil {
		return err
	}
	polars, err := py.Call(r.ctx, "dataframes.in_polars", frameRows)
	if err != nil {
		return err
	}
	by := func(name string, read func() ([]sale, error)) contender {
		return contender{name: name, pids: []int{py.PID}, op: func() error {
			sales, err := read()
			if err := expect(frameRows, len(sales), err); err != nil {
				return err
			}
			return expect(saleNumber(frameRows-1), sales[frameRows-1], nil)
		}}
	}
	const title = "a frame of 100,000 × 6 into structs"
	f, err := r.compare(title,
		by("`to_json` and `json.Unmarshal`", func() (sales []sale, _ error) {
			text, err := bridge.CallAs[string](r.ctx, py.Bridge, "dataframes.to_json", pandas)
			if err == nil {
				err = json.Unmarshal([]byte(text), &sales)
			}
			return sales, err
		}),
		by("from pandas", func() ([]sale, error) { return bridge.As[[]sale](r.ctx, pandas) }),
		by("from polars", func() ([]sale, error) { return bridge.As[[]sale](r.ctx, polars) }),
	)
	if err == nil {
		r.atMost(title+": pandas / JSON", 0.5, f[1].median, f[0].median)
		r.atMost(title+": polars / JSON", 0.5, f[2].median, f[0].median)
	}
	return err
}

func (r *run) structsToFrames(py python) error {
	sales := make([]sale, frameRows)
	for n := range sales {
		sales[n] = saleNumber(n)
	}
	by := func(name, function string, argument func() (any, error)) contender {
		return contender{name: name, pids: []int{py.PID}, op: func() error {
			rows, err := argument()
			if err != nil {
				return err
			}
			last, err := bridge.CallAs[int64](r.ctx, py.Bridge, "dataframes."+function, rows)
			return expect(sales[frameRows-1].At.Unix(), last, err)
		}}
	}
	marshal := func() (any, error) { return json.Marshal(sales) }
	const title = "100,000 structs into a DataFrame"
	f, err := r.compare(title,
		by("`json.Marshal` and `read_json`", "from_read_json", marshal),
		by("`json.Marshal` and `json.loads`", "from_loads", marshal),
		by("the slice", "from_rows", func() (any, error) { return sales, nil }),
		by("`tnkvalue.Columns`", "from_rows", func() (any, error) { return tnkvalue.Columns(sales), nil }),
	)
	if err == nil {
		quicker := min(f[0].median, f[1].median)
		r.atMost(title+": Columns / JSON", 0.5, f[3].median, quicker)
	}
	return err
}
