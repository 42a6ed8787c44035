package tnkvalue_test

import (
	"bytes"
	"encoding/hex"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// pickleEach prints, for each value, its pickle and then the same value as a worker's JSON.
const pickleEach = `
import base64, io, json, pickle, struct

def node(x):
    if type(x) is float: return {"kind": "float", "bits": struct.pack(">d", x).hex()}
    if type(x) is int: return {"kind": "int", "hex": f"{x:x}"}
    if type(x) is bytes: return {"kind": "bytes", "base64": base64.b64encode(x).decode()}
    if type(x) is dict: return {"kind": "dict", "keys": node([*x]), "values": node([*x.values()])}
    if type(x) is list: return [node(each) for each in x]
    if type(x) in (tuple, set, frozenset): return {"kind": type(x).__name__.removeprefix("frozen"), "items": node([*x])}
    return x

edges = [sign * (2**bits + near) for bits in (0, 7, 8, 15, 16, 31, 32, 63, 64, 2100) for near in (-1, 0) for sign in (1, -1)]
values = [None, True, False, -0.0, float("nan"), float("-inf"), 5e-324, "", "é😀", "x" * 256, b"", b"\0" * 256, *edges]
for n in (0, 1, 2, 3, 4, 1000, 1001, 2500):
    values += [make(range(n)) for make in (list, tuple, set, frozenset, dict.fromkeys)]
row = dict.fromkeys(map(str, range(1000)))
values += [[[], (1, 2, 3, 4)], [[], [], {}], {(1, "a"): [{}], 2: {"b": ()}}, [{"a": 1}, {"a": 2}, {"b": 3}], [row, row | {"z": 1}, row]]
for x in values:
    pickler = pickle.Pickler(file := io.BytesIO(), 4)
    pickler.fast = True
    pickler.dump(x)
    print(file.getvalue().hex(), json.dumps(node(x)))
`

func pythonsPickles(t testing.TB) (pickles [][]byte, values []tnkvalue.Value) {
	output, err := exec.Command("python3", "-c", pickleEach).Output()
	require.NoError(t, err)
	for line := range strings.Lines(string(output)) {
		digits, text, _ := strings.Cut(line, " ")
		data, err := hex.DecodeString(digits)
		require.NoError(t, err)
		var v tnkvalue.Value
		require.NoError(t, v.UnmarshalJSON([]byte(text)))
		pickles, values = append(pickles, data), append(values, v)
	}
	return pickles, values
}

func TestUnpickleReadsWhatPythonWrites(t *testing.T) {
	pickles, values := pythonsPickles(t)
	require.Greater(t, len(pickles), 90)
	got := make([]tnkvalue.Value, len(pickles))
	for i, data := range pickles {
		var err error
		got[i], err = tnkvalue.Codec{}.Unpickle(data)
		require.NoError(t, err, "%.80v", values[i])
		clear(data)
	}
	for i, want := range values { // afterwards, since values must share nothing that a later one changes
		assert.True(t, want.Equal(got[i]), "want %.80v, got %.80v", want, got[i])
	}
}

func TestUnpickleRefuses(t *testing.T) {
	for data, want := range map[string]error{
		"":                                      tnkvalue.ErrSyntax,
		"cos\nsystem\n.":                        tnkvalue.ErrSyntax, // a class
		"]\x94h\x00a.":                          tnkvalue.ErrSyntax, // a memo
		"\x8c\x03\xed\xa0\x80.":                 tnkvalue.ErrSyntax, // a surrogate
		"\x8e\xff\xff\xff\xff\xff\xff\xff\x7f.": tnkvalue.ErrSyntax, // more bytes than there are
		")Na.":                                  tnkvalue.ErrSyntax,
		"}(Nu.":                                 tnkvalue.ErrSyntax,
		"N(\x85t.":                              tnkvalue.ErrSyntax,
		"NN.":                                   tnkvalue.ErrSyntax,
		"N.N":                                   tnkvalue.ErrSyntax,
		"N\x85\x85\x85\x85.":                    tnkvalue.ErrTooLarge,
		"]]]]aaa.":                              tnkvalue.ErrTooLarge,
		"](NNNNNNe.":                            tnkvalue.ErrTooLarge,
		strings.Repeat("N", 5000):               tnkvalue.ErrTooLarge,
		strings.Repeat("(", 5000):               tnkvalue.ErrTooLarge,
	} {
		_, err := tnkvalue.Codec{MaxDepth: 3, MaxElements: 5}.Unpickle([]byte(data))
		assert.ErrorIs(t, err, want, "%.20q", data)
	}
}

// Whatever is accepted is a value within the limits, which its JSON gives back.
func FuzzUnpickle(f *testing.F) {
	pickles, _ := pythonsPickles(f)
	random := rand.New(rand.NewPCG(1, 1))
	for _, data := range pickles {
		for i := 0; i < 12 && len(data) < 100; i++ {
			damaged := bytes.Clone(data)
			damaged[random.IntN(len(data))] = "(]})aesut\x85\x86\x8f\x90\x91NK\x8c"[random.IntN(17)]
			f.Add(damaged)
		}
	}
	codec := tnkvalue.Codec{MaxDepth: 20, MaxElements: 1000, Compact: true}
	f.Fuzz(func(t *testing.T, data []byte) {
		v, err := codec.Unpickle(data)
		if err != nil {
			return
		}
		text, err := codec.Append(nil, v)
		require.NoError(t, err)
		back, _, err := tnkvalue.Codec{}.Parse(text)
		require.NoError(t, err)
		require.True(t, v.Equal(back))
	})
}
