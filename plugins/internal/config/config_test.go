package config

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

const sample = `# 設定 🐈
[env]
unrelated.dotted = { inline = [1, "two"] }

[libraries."libtally.so"]
boxes = ["TallyBox"]

[libraries."libtally.so".TallyBox]
type_id = 7
abi_version = 1
singleton = true

[libraries."libtally.so".TallyBox.methods]
add = { method_id = 1, args = ["n", { kind = "int" }, { kind = "box", category = "plugin" }], returns_result = true }
fini = { method_id = 4294967295 }
"stray.module" = "tools/stray.hako"

[plugin_paths]
search_paths = ["crates/*/out", "~/nyash"]
`

const sampleManifest = `
[provides]
boxes = ["TallyBox"]
[TallyBox]
type_id = 7
lifecycle.birth.id = 0
[TallyBox.methods.open]
id = 2
args = [{ name = "mode", type = "string", default = "r" }, { name = "other", type = "TallyBox", optional = true }]
returns = { type = "box" }
[artifacts]
linux = "target/release/libtally.so"
`

func put(t *testing.T, text string, elem ...string) string {
	t.Helper()
	path := filepath.Join(elem...)
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func load(t *testing.T, path string) *File {
	t.Helper()
	f, err := Load(path)
	require.NoError(t, err)
	return f
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestHoweverItIsSaved(t *testing.T) {
	want := []Library{{Name: "libtally.so", Path: "libtally.so", Boxes: []Box{{
		Name: "TallyBox", TypeID: 7, Singleton: true, Methods: map[string]Method{
			"add":  {ID: 1, ReturnsResult: true, Params: []Param{{Name: "n"}, {Tag: bid.I32}, {Tag: bid.Handle}}},
			"fini": {ID: bid.Fini},
		},
	}}}}
	windows := "\uFEFF" + strings.ReplaceAll(sample, "\n", "\r\n")
	for _, text := range []string{
		sample, windows, inUTF16(binary.LittleEndian, windows), inUTF16(binary.BigEndian, windows),
		inUTF16(binary.LittleEndian, sample), inUTF16(binary.BigEndian, sample),
	} {
		assert.Equal(t, want, load(t, put(t, text, t.TempDir(), "nyash.toml")).Libraries)
	}
}

func TestManifests(t *testing.T) {
	dir := t.TempDir()
	open := Method{ID: 2, Returns: "box", Params: []Param{
		{Name: "mode", Tag: bid.String, Optional: true, Default: tnkvalue.String("r")}, {Name: "other", Optional: true},
	}}
	put(t, sampleManifest, dir, "tally", "nyash_box.toml")
	library := put(t, "", dir, "tally/target/release", spellings("libtally", runtime.GOOS)[0])
	for _, path := range []string{
		filepath.Join(dir, "tally"),
		put(t, "[plugins]\ntally = './tally'", dir, "by-folder.toml"),
		put(t, "[plugins]\nTallyBox = 'tally'\n[plugin_paths]\nsearch_paths = ['target/*']", dir, "tally", "by-box.toml"),
		put(t, "[libraries.tally]\nboxes = ['TallyBox']\npath = 'tally/target/release/libtally.so'", dir, "beside.toml"),
	} {
		f := load(t, path)
		assert.Equal(t, []Box{{Name: "TallyBox", TypeID: 7, Methods: map[string]Method{"birth": {}, "open": open}}}, f.Libraries[0].Boxes)
		found, err := f.Locate(f.Libraries[0])
		require.NoError(t, err)
		assert.Equal(t, library, found)
	}
	none := map[string]Method{}
	assert.Equal(t, []Library{{Name: "io", Path: "io", Boxes: []Box{{Name: "A", TypeID: 3, Methods: none}, {Name: "B", Methods: none}}}},
		load(t, put(t, "[plugins]\nA = 'io'\nB = 'io'\n[box_types]\nA = 3", dir, "by-name.toml")).Libraries)
}

func TestAManifestNeedsNoMethodIDs(t *testing.T) {
	path := put(t, "[A]\ntype_id = 1\nlifecycle.birth = {}\nmethods.get.returns.type = 'i64'", t.TempDir(), "types.toml")
	assert.Equal(t, map[string]Method{"birth": {}, "get": {Returns: "i64"}}, load(t, path).Libraries[0].Boxes[0].Methods)
}

func TestALibraryIsFoundInItsCargoWorkspace(t *testing.T) {
	root := t.TempDir()
	put(t, "[workspace]", root, "Cargo.toml")
	want := put(t, "", root, "target/release", spellings("libtally", runtime.GOOS)[0])
	path := put(t, sampleManifest, root, "plugins/tally/nyash_box.toml")
	f := load(t, path)
	_, err := f.Locate(f.Libraries[0])
	require.ErrorIs(t, err, os.ErrNotExist, "the folder is no crate")

	put(t, "[package]", root, "plugins/tally/Cargo.toml")
	f = load(t, path)
	got, err := f.Locate(f.Libraries[0])
	require.NoError(t, err)
	assert.Equal(t, want, got)
}

func TestAFileWithoutPluginsIsPassedOver(t *testing.T) {
	dir := t.TempDir()
	modules := put(t, "[using]\npaths = ['lib']", dir, "hako.toml")
	assert.Equal(t, modules, load(t, dir).Path)
	libraries := put(t, sample, dir, "nyash.toml")
	assert.Equal(t, libraries, load(t, dir).Path)
	put(t, sample, dir, "hako.toml")
	assert.Equal(t, modules, load(t, dir).Path)
}

func TestErrorsNameTheFileAndKey(t *testing.T) {
	const box = `libraries."libtally.so".TallyBox`
	for _, c := range [][3]string{
		{"type_id = 7", "", box + ".type_id: the key is missing"},
		{"type_id = 7", `type_id = "7"`, box + `.type_id: got the string "7", want an integer`},
		{"4294967295", "4294967296", box + ".methods.fini.method_id: got 4294967296"},
		{"method_id = 1,", "", box + ".methods.add.method_id: the key is missing"},
		{"singleton = true", "singleton = 1", box + ".singleton: got 1, want true or false"},
		{`"int"`, `"long"`, box + `.methods.add.args[1].kind: got the kind "long"`},
		{`"n",`, `1,`, box + ".methods.add.args[0]: got 1, want a name or a table"},
		{`kind = "int"`, `kind = "int", default = "x"`, box + ".methods.add.args[1].default: type mismatch"},
		{`["TallyBox"]`, `"TallyBox"`, `libraries."libtally.so".boxes: got the string`},
		{`"~/nyash"`, `false`, "plugin_paths.search_paths[1]: got false"},
		{"type_id = 7", "type_id = ", `nyash.toml:9:11: `},
		{"abi_version = 1", "type_id = 8", "type_id"},
		{"# ", "#\x00\x00\x00", "neither UTF-8 nor UTF-16"},
	} {
		path := put(t, strings.Replace(sample, c[0], c[1], 1), t.TempDir(), "nyash.toml")
		_, err := Load(path)
		assert.ErrorContains(t, err, path)
		assert.ErrorContains(t, err, c[2])
	}
}

func TestWhereALibraryIsLookedFor(t *testing.T) {
	root := t.TempDir()
	t.Setenv("HOME", filepath.Join(root, "home"))
	t.Setenv("USERPROFILE", filepath.Join(root, "home"))
	t.Setenv("NYASH_PLUGIN_PATHS", filepath.Join(root, "env"))
	t.Setenv("NYASH_ROOT", filepath.Join(root, "a [project]"))
	t.Chdir(root)
	put(t, sample, root, "a [project]", "nyash.toml")
	f, lib := load(t, ""), Library{Path: `build\libtally.dll`}
	_, err := f.Locate(lib)
	require.ErrorIs(t, err, os.ErrNotExist)
	for _, dir := range []string{"env", "home/nyash", "a [project]/crates/x/out", "a [project]", "build", "a [project]/build"} {
		want := put(t, "", root, dir, spellings("libtally", runtime.GOOS)[0])
		got, err := f.Locate(lib)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	assert.Equal(t, []string{"libx.dll", "x.dll"}, spellings("libx.so", "windows"))
	assert.Equal(t, []string{"x.dylib", "libx.dylib", "x"}, spellings("x", "darwin"))
}

func TestUpstreamFiles(t *testing.T) {
	paths, _ := filepath.Glob("../../../../shared/nyash/toml/*.toml")
	if len(paths) == 0 {
		t.Skip("../shared/nyash/toml is absent")
	}
	for _, path := range paths {
		f := load(t, path)
		require.NotEmpty(t, f.Libraries, path)
		for _, lib := range f.Libraries {
			assert.NotEmpty(t, lib.Boxes, "%s: %s", path, lib.Name)
		}
	}
}
