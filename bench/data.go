package main

import (
	"fmt"
	"os"
	"runtime/debug"
	"slices"

	"github.com/apache/arrow-go/v18/arrow/array"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/tables"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func init() { suites["data"] = benchData }

// A transfer is a way to move data, with the yardstick that its target names.
type transfer struct {
	name  string
	size  int
	bound float64
	// ours and yardstick make their contender for a size.
	ours, yardstick func(r *run, py python, size int) (contender, error)
}

var transfers = []transfer{
	{"`Each[int]` over a range of 1M", 1_000_000, 3, eachInt, listOfRange},
	{"100,000 dicts into structs", 100_000, 2, rowsIntoStructs, dumpsOfRows},
	{"64 MB of float64 to Go", 8_000_000, 3, floatsToGo, cloneOfFloats},
	{"64 MB of float64 to Python", 8_000_000, 3, floatsToPython, cloneOfFloats},
	{"a DataFrame of 1M × 4 to Arrow", 4_000_000, 4, frameToArrow, cloneOfFloats},
}

func benchData(r *run) error {
	for _, t := range transfers {
		err := r.transfer(t)
		if r.cleanUp(); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) transfer(t transfer) error {
	py, err := r.python()
	if err != nil {
		return err
	}
	yardstick, err := t.yardstick(r, py, t.size)
	if err != nil {
		return err
	}
	ours, err := t.ours(r, py, t.size)
	if err != nil {
		return err
	}
	ours.name, ours.pids = "tnkbridge", []int{py.PID}
	if t.size >= 8_000_000 {
		// One transfer from cold, since a turn would count the garbage of those before it.
		debug.FreeOSMemory()
		meter := startMeter([]int{os.Getpid(), py.PID})
		if err := ours.op(); err != nil {
			return err
		}
		_, peak := meter.read()
		r.targets = append(r.targets, target{name: t.name + ": peak memory / data", ratio: float64(peak) / float64(8*t.size), bound: 3})
	}
	tenfold, err := t.ours(r, py, 10*t.size)
	if err != nil {
		return err
	}
	tenfold.name, tenfold.pids = "tnkbridge, ten times the size", ours.pids
	scale, err := t.yardstick(r, py, 10*t.size)
	if err != nil {
		return err
	}
	scale.name += ", ten times the size"
	f, err := r.compare(t.name, yardstick, ours, scale, tenfold)
	if err == nil {
		r.atMost(t.name+" / "+yardstick.name, t.bound, f[1].median, f[0].median)
		r.atMost(t.name+": ten times the size", 12, f[3].median, f[1].median)
	}
	return err
}

func eachInt(r *run, py python, size int) (contender, error) {
	numbers, err := py.Call(r.ctx, "range", size)
	return contender{op: func() error {
		sum := 0
		for n, err := range bridge.Each[int](r.ctx, numbers) {
			if err != nil {
				return err
			}
			sum += n
		}
		return expect(size*(size-1)/2, sum, nil)
	}}, err
}

func listOfRange(r *run, py python, size int) (contender, error) {
	return r.inPython(py, "`list(range(…))`", 1, tnkvalue.Module("work.count_up"), size), nil
}

type row struct {
	ID    int
	Name  string
	Score float64
}

func rowsIntoStructs(r *run, py python, size int) (contender, error) {
	dicts, err := py.Call(r.ctx, "work.make_rows", size)
	return contender{op: func() error {
		rows, err := bridge.As[[]row](r.ctx, dicts)
		if err := expect(size, len(rows), err); err != nil {
			return err
		}
		return expect(row{size - 1, fmt.Sprint("row ", size-1), float64(size-1) / 7}, rows[size-1], nil)
	}}, err
}

func dumpsOfRows(r *run, py python, size int) (contender, error) {
	dicts, err := py.Call(r.ctx, "work.make_rows", size)
	return r.inPython(py, "`json.dumps`", 1, tnkvalue.Module("json.dumps"), dicts), err
}

func countingFloats(size int) []float64 {
	floats := make([]float64, size)
	for i := range floats {
		floats[i] = float64(i)
	}
	return floats
}

func cloneOfFloats(_ *run, _ python, size int) (contender, error) {
	floats := countingFloats(size)
	return contender{name: "`slices.Clone`", op: func() error {
		return expect(float64(size-1), slices.Clone(floats)[size-1], nil)
	}}, nil
}

func floatsToGo(r *run, py python, size int) (contender, error) {
	numbers, err := py.Call(r.ctx, "numpy.arange", float64(size))
	return contender{op: func() error {
		floats, err := bridge.As[[]float64](r.ctx, numbers)
		if err := expect(size, len(floats), err); err != nil {
			return err
		}
		return expect(float64(size-1), floats[size-1], nil)
	}}, err
}

func floatsToPython(r *run, py python, size int) (contender, error) {
	floats := bridge.Array[float64]{Data: countingFloats(size)}
	return contender{op: func() error {
		last, err := bridge.CallAs[float64](r.ctx, py.Bridge, "work.last", floats)
		return expect(float64(size-1), last, err)
	}}, nil
}

func frameToArrow(r *run, py python, size int) (contender, error) {
	rows := size / 4
	floats, ints := bridge.Array[float64]{Data: countingFloats(rows)}, bridge.Array[int]{Data: make([]int, rows)}
	df, err := py.Call(r.ctx, "pandas.DataFrame", map[string]any{"a": floats, "b": floats, "c": ints, "d": ints})
	return contender{op: func() error {
		record, err := tables.Read(r.ctx, df)
		if err != nil {
			return err
		}
		defer record.Release()
		return expect(float64(rows-1), record.Column(1).(*array.Float64).Value(rows-1), nil)
	}}, err
}
