package engines_test

import (
	"bytes"
	"encoding/binary"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/engines"
	"github.com/tnkbridge/tnkbridge/engines/trace"
)

// stored reads a file that version 1 wrote. Users keep such files, so these must never change.
func stored(t *testing.T, name string) []byte {
	data, err := os.ReadFile("testdata/v1/" + name)
	require.NoError(t, err)
	return data
}

func TestStoredModulesStillRun(t *testing.T) {
	for name, want := range map[string][2]string{
		"sample.loop":  {"9", "1\n3\n5\n"},
		"every.core13": {`{"$box":"Cell","value":{"x":300.5}}`, "300.5\n"},
	} {
		for _, format := range []string{".json", ".bin"} {
			got := everyWay(t, stored(t, name+format))
			assert.Equal(t, want, [2]string{got.Value, got.Stdout}, name+format)
		}
		assert.Equal(t, stored(t, name+".bin"), convert(t, stored(t, name+".json"), "bin"))
	}
}

func TestStoredTraceStillOpens(t *testing.T) {
	client, fresh := start(t, engines.Config{}), &bytes.Buffer{}
	module, err := client.Load(t.Context(), "", stored(t, "sample.loop.json"))
	require.NoError(t, err)
	require.NoError(t, client.Trace(t.Context(), fresh))
	_, err = module.Run(t.Context())
	require.NoError(t, err)
	var report strings.Builder
	same, err := trace.Diff(&report, bytes.NewReader(stored(t, "sample.trace.ndjson")), fresh)
	require.NoError(t, err)
	assert.True(t, same, report.String())
}

func TestUnknownVersionsAreRefused(t *testing.T) {
	for _, module := range [][]byte{
		bytes.Replace(stored(t, "sample.loop.json"), []byte(`"schema": 1`), []byte(`"schema": 2`), 1),
		bytes.Replace(stored(t, "sample.loop.bin"), []byte("NYB\x01"), []byte("NYB\x02"), 1),
		[]byte(`{"schema_version":"2.0","functions":[]}`),
		[]byte(`{"schema":2,"ir":"another","modules":{}}`),
	} {
		assert.Regexp(t, `^E_VERSION: the module has .*2.*, and this release reads .*1`, verdict(module))
	}
}

func TestDamagedBinIsRefused(t *testing.T) {
	whole := stored(t, "every.core13.bin")
	for i := range whole {
		assert.Error(t, verdict(whole[:i]))
		damaged := bytes.Clone(whole)
		damaged[i] ^= 4
		assert.Error(t, verdict(damaged))
	}
}

func TestModulesAsWindowsSavesThem(t *testing.T) {
	text := "\ufeff" + strings.ReplaceAll(string(stored(t, "sample.loop.json")), "\n", "\r\n")
	wide, err := binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune(text)))
	require.NoError(t, err)
	assert.Equal(t, "9", run(t, []byte(text)).Value)
	assert.Equal(t, "9", run(t, wide).Value)
}

func TestCore13HasThirteenInstructions(t *testing.T) {
	used := map[string]bool{}
	for _, match := range regexp.MustCompile(`"(?:op|term)": "(.*?)"`).FindAllSubmatch(convert(t, stored(t, "every.core13.json"), "core13"), -1) {
		used[string(match[1])] = true
	}
	assert.ElementsMatch(t, strings.Fields("Const BinOp Compare Jump Branch Return Phi Call BoxCall ExternCall TypeOp Safepoint Barrier"),
		slices.Collect(maps.Keys(used)))
}
