// Package python embeds the tnkworker package, so that a program needs nothing
// but an interpreter to run it.
package python

import (
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"sync"
)

//go:embed tnkworker/*.py tnkworker/*/*.py tnkworker/*/*/*.py
var files embed.FS

//go:embed loader.py
var loaderFile string

var loader = strings.ReplaceAll(loaderFile, "\r\n", "\n")

// Version is the version of the worker, and of tnkbridge.
const Version = "0.1.0"

// The source travels in the environment, which needs no file and keeps the
// process list readable. Windows limits a variable to 32,767 characters.
const (
	chunkSize = 30000
	launcher  = `import os,sys;sys.version_info<(3,10)and sys.exit(2);exec(os.environ.pop("TNKWORKER_BOOT"))`
)

// Command returns the interpreter arguments and the extra environment that
// start the worker. The worker's own options may follow the arguments.
// Bytecode is kept in cacheDir, unless that is empty or cannot be written.
func Command(cacheDir string) (args, env []string) {
	text, digest := whole()
	chunks := 0
	for ; text != ""; chunks++ {
		n := min(len(text), chunkSize)
		env = append(env, fmt.Sprintf("TNKWORKER_%d=%s", chunks, text[:n]))
		text = text[n:]
	}
	call := fmt.Sprintf(`boot("".join(os.environ.pop(f"TNKWORKER_{i}") for i in range(%d)), `+
		`os.environ.pop("TNKWORKER_CACHE", ""))`, chunks)
	env = append(env, "TNKWORKER_BOOT="+loader+call, "TNKWORKER_CACHE="+cachePath(cacheDir, digest))
	return []string{"-u", "-X", "utf8", "-c", launcher}, env
}

// Importer returns Python source that makes the tnkworker package importable, for
// an interpreter that [Command] cannot start. cacheDir is as for Command.
func Importer(cacheDir string) string {
	text, digest := packed()
	return fmt.Sprintf("%s\nsys.meta_path.insert(0, Bundle(unpack(%q), %+q))\n", loader, text, cachePath(cacheDir, digest))
}

var whole = sync.OnceValues(func() (text, digest string) {
	return digested(bundle(everything))
})

var packed = sync.OnceValues(func() (text, digest string) {
	return digested(pack(bundle(everything)))
})

func digested(text string) (same, digest string) {
	sum := sha256.Sum256([]byte(text))
	return text, hex.EncodeToString(sum[:10])
}

func cachePath(cacheDir, digest string) string {
	if cacheDir == "" {
		return ""
	}
	return filepath.Join(cacheDir, digest)
}

func everything(string) bool { return true }

// bundle joins the wanted modules into the text that loader.py reads.
func bundle(wanted func(module string) bool) string {
	var parts []string
	_ = fs.WalkDir(files, "tnkworker", func(path string, _ fs.DirEntry, _ error) error {
		name, isSource := strings.CutSuffix(path, ".py")
		if name = strings.ReplaceAll(strings.TrimSuffix(name, "/__init__"), "/", "."); isSource && wanted(name) {
			source, _ := files.ReadFile(path)
			parts = append(parts, name, strings.ReplaceAll(string(source), "\r\n", "\n")) // as git may check it out
		}
		return nil
	})
	return strings.Join(parts, "\f")
}
