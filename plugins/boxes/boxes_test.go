//go:build unix

package boxes_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/plugins"
	"github.com/tnkbridge/tnkbridge/plugins/internal/plugintest"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

func TestMain(m *testing.M) { plugintest.Main(m) }

func open(t *testing.T, name string) *plugintest.Driver {
	t.Helper()
	return plugintest.OpenGo(t, "../../cmd/nyash-"+name+"-plugin", "libnyash_"+name+"_plugin.so")
}

func TestFile(t *testing.T) {
	d, dir := open(t, "filebox"), t.TempDir()
	f, path, other := d.Create("FileBox"), filepath.Join(dir, "é.txt"), filepath.Join(dir, "other")
	assert.ErrorContains(t, d.Fails(f, "read"), "no file is open")
	assert.ErrorContains(t, d.Fails(f, "open", path), "no such file")
	assert.ErrorContains(t, d.Fails(f, "open", path, "x"), `got the mode "x"`)
	assert.Equal(t, "False", d.Shows(f, "exists", path))

	assert.Equal(t, "None", d.Shows(f, "open", path, "w"))
	assert.Equal(t, "3", d.Shows(f, "write", "one"))
	d.Do(f, "open", path, "a")
	d.Do(f, "writeBytes", []byte{0, 255})
	assert.Equal(t, tnkvalue.Bytes([]byte("one\x00\xff")), d.Do(f, "read"))
	assert.Equal(t, "True", d.Shows(f, "exists", path))

	assert.Equal(t, "12", d.Shows(f, "write", other, "a longer one"))
	twin := d.Do(f, "cloneSelf")
	d.Do(twin, "open", other, "rw")
	d.Do(twin, "copyFrom", f)
	d.Do(twin, "copyFrom", twin)
	d.Do(twin, "close")
	assert.Equal(t, "one\x00\xff", d.Shows(twin, "readBytes", other))

	d.Do(twin, "open", other, "r")
	assert.ErrorIs(t, d.Fails(twin, "write", "x"), plugins.ErrPlugin)
	require.NoError(t, os.WriteFile(other, make([]byte, 65535), 0o600))
	assert.Len(t, d.Shows(twin, "read"), 65535)
	require.NoError(t, os.WriteFile(other, make([]byte, 70000), 0o600))
	assert.ErrorContains(t, d.Fails(twin, "read"), "over 65535 bytes")
}

func TestRegex(t *testing.T) {
	d := open(t, "regex")
	re := d.Create("RegexBox")
	assert.ErrorContains(t, d.Fails(re, "compile", "("), "missing closing )")
	for _, method := range strings.Fields("isMatch find split") {
		assert.ErrorContains(t, d.Fails(re, method, "a"), "no pattern")
	}
	d.Do(re, "compile", `(\d)+`)
	assert.Equal(t, "True", d.Shows(re, "isMatch", "a12"))
	assert.Equal(t, "12", d.Shows(re, "find", "a12b3"))
	assert.Equal(t, tnkvalue.String(""), d.Do(re, "find", "ab"))
	assert.Equal(t, "a<2>b<3>", d.Shows(re, "replaceAll", "a12b3", "<$1>"))
	assert.Equal(t, "a\nb\nc", d.Shows(re, "split", "a1b2c"))
	assert.Equal(t, "a\nb2c", d.Shows(re, "split", "a1b2c", 2))
	assert.Equal(t, "False", d.Shows(d.Create("RegexBox", "^b"), "isMatch", "ab"))
}
