package vm

import (
	"context"
	"encoding/binary"
	"hash/crc32"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/engines/internal/fault"
	"github.com/tnkbridge/tnkbridge/engines/internal/ir"
	"github.com/tnkbridge/tnkbridge/engines/internal/irtest"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

var small = Limits{Depth: 64, Memory: 1 << 20, Output: 1 << 16}

func bothForms(t *testing.T, source string) []*ir.Module {
	core, err := ir.Read(irtest.MIR(source))
	require.NoError(t, err)
	loop, err := core.ToLoop()
	require.NoError(t, err)
	return []*ir.Module{core, loop}
}

func TestIntegerPathsDoNotAllocate(t *testing.T) {
	for _, module := range bothForms(t, `func step 0; 1 = * 0 #1000003; 2 = unop neg 1; 3 = ^ 2 0; ret 3
		func main 0; 9 = newbox ArrayBox; boxcall push 9 0; 1 = const 0; jump 1
		1: 2 = phi 1 0 5 1; safepoint; 3 = call step 2; boxcall set 9 #0 3; 4 = boxcall get 9 #0; 5 = + 2 #1; 6 = < 5 0; branch 6 1 2
		2: ret #0`) {
		p := Compile(module)
		allocations := func(turns int64) float64 {
			return testing.AllocsPerRun(5, func() {
				_, err := p.Run(t.Context(), Call{Func: "main", Args: []tnkvalue.Value{tnkvalue.Int(turns)}, Limits: small})
				require.NoError(t, err)
			})
		}
		assert.InDelta(t, allocations(1), allocations(5000), 2)
		for _, f := range p.plain {
			for _, in := range f.code {
				assert.NotEqual(t, opEvent, in.op, "code that is not traced has no trace of it")
			}
		}
	}
}

func TestSparseNumbersCostNoMemory(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, module := range bothForms(t, "4000000000 = const 1; store 3000000000 4000000000; jump 4000000000; 4000000000: ret 4000000000") {
		result, err := Compile(module).Run(t.Context(), Call{Func: "main", Limits: small})
		require.NoError(t, err)
		assert.Equal(t, "1", string(result.Value))
	}
	runtime.ReadMemStats(&after)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(4<<20))
}

func seeds(f *testing.F) (modules []*ir.Module) {
	paths, _ := filepath.Glob("../../testdata/v1/*.json")
	sources := [][]byte{irtest.MIR(irtest.Programs().Example(1).Source), irtest.MIR(irtest.Programs().Example(5).Source)}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		require.NoError(f, err)
		sources = append(sources, data)
	}
	for _, data := range sources {
		m, err := ir.Read(data)
		require.NoError(f, err)
		modules = append(modules, m)
	}
	return modules
}

func FuzzJSON(f *testing.F) {
	f.Add(irtest.MIR(`box P x; 1 = newbox P; field_set x 1 #"a"; 2 = boxcall toString 1; ret 2`))
	for _, m := range seeds(f) {
		f.Add(m.JSON())
	}
	f.Fuzz(exercise)
}

// FuzzBin adds the checksum, which would otherwise refuse nearly every input.
func FuzzBin(f *testing.F) {
	for _, m := range seeds(f) {
		data := m.Bin()
		f.Add(data[:len(data)-crc32.Size])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		exercise(t, binary.LittleEndian.AppendUint32(slices.Clip(data), crc32.ChecksumIEEE(data)))
	})
}

// exercise holds that what is not refused converts, can be read back, and runs alike in every form.
func exercise(t *testing.T, data []byte) {
	m, err := ir.Read(data)
	if err != nil {
		require.NotEqual(t, fault.Internal, fault.Of(err).Code)
		return
	}
	forms := [][]byte{m.JSON(), m.Bin(), m.Reduced().JSON()}
	if loop, err := m.ToCore13().ToLoop(); err == nil {
		forms = append(forms, loop.JSON())
	}
	want, ended := outcome(t, m)
	for _, form := range forms {
		again, err := ir.Read(form)
		require.NoError(t, err, "%s", form)
		if !ended {
			continue
		}
		if got, ended := outcome(t, again); ended {
			require.Equal(t, want, got, "%s", form)
		}
	}
}

func outcome(t *testing.T, m *ir.Module) (_ string, ended bool) {
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Millisecond)
	defer cancel()
	result, err := Compile(m).Run(ctx, Call{Func: "main", Limits: small, Mask: 1<<len(Events) - 1, Emit: func([]byte) {}})
	text := string(result.Stdout) + string(result.Value)
	if err != nil {
		text += fault.Of(err).Code
	}
	return text, ctx.Err() == nil && (err == nil || fault.Of(err).Code != fault.Limit)
}
