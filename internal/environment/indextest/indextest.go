// Package indextest makes wheels for tests, and serves them as a package index on loopback.
package indextest

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"strings"
	"testing"
	"time"
)

// A Wheel is a package whose one module has its name in NAME, and its Origin and version in WHICH.
// It has a command of the same name, which prints WHICH.
type Wheel struct {
	Name, Version, Origin string
	Requires              []string
	Command               string // a script to have as the command instead
}

// File returns the wheel's name on disk.
func (w Wheel) File() string { return w.Name + "-" + w.Version + "-py3-none-any.whl" }

// Bytes returns the wheel's content, which is the same each time.
func (w Wheel) Bytes() []byte {
	stem := w.Name + "-" + w.Version
	info := stem + ".dist-info/"
	files := map[string]string{
		w.Name + ".py":    fmt.Sprintf("NAME = %q\nWHICH = %q\ndef main(): print(WHICH)\n", w.Name, w.Origin+" "+w.Version),
		info + "METADATA": "Metadata-Version: 2.1\nName: " + w.Name + "\nVersion: " + w.Version + "\n",
		info + "WHEEL":    "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
		info + "RECORD":   "",
	}
	for _, requirement := range w.Requires {
		files[info+"METADATA"] += "Requires-Dist: " + requirement + "\n"
	}
	if w.Command != "" {
		files[stem+".data/scripts/"+w.Name] = w.Command
	} else {
		files[info+"entry_points.txt"] = fmt.Sprintf("[console_scripts]\n%s = %[1]s:main\n", w.Name)
	}
	names := slices.Sorted(maps.Keys(files))
	files[info+"RECORD"] = strings.Join(names, ",,\n") + ",,\n"

	var data bytes.Buffer // which cannot fail
	archive := zip.NewWriter(&data)
	for _, name := range names {
		header := &zip.FileHeader{Name: name, Method: zip.Deflate}
		header.SetMode(0o755)
		file, _ := archive.CreateHeader(header)
		_, _ = file.Write([]byte(files[name]))
	}
	_ = archive.Close()
	return data.Bytes()
}

// Hash returns the SHA-256 of the wheel's content.
func (w Wheel) Hash() string { return fmt.Sprintf("%x", sha256.Sum256(w.Bytes())) }

// Handler is an index of the wheels, at /simple.
func Handler(wheels ...Wheel) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		wanted, page := path.Base(r.URL.Path), ""
		for _, wheel := range wheels {
			switch wanted {
			case wheel.File():
				http.ServeContent(w, r, wanted, time.Time{}, bytes.NewReader(wheel.Bytes()))
				return
			case strings.ReplaceAll(wheel.Name, "_", "-"):
				page += fmt.Sprintf("<a href=\"/files/%s#sha256=%s\">%[1]s</a>\n", wheel.File(), wheel.Hash())
			}
		}
		if page == "" {
			http.NotFound(w, r)
			return
		}
		fmt.Fprint(w, "<!DOCTYPE html>\n", page)
	})
}

// Serve runs an index until the test ends, and returns its URL.
func Serve(t testing.TB, index http.Handler) string {
	server := httptest.NewServer(index)
	t.Cleanup(server.Close)
	return server.URL + "/simple"
}
