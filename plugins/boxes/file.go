package boxes

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"

	"github.com/tnkbridge/tnkbridge/plugins/export"
)

// File returns FileBox, which reads and writes one file.
func File() export.Box {
	return export.Box{Name: "FileBox", TypeID: 6, New: newFile, Methods: []export.Method{
		{ID: 1, Name: "open", Func: (*file).open},
		{ID: 2, Name: "read", Func: (*file).read},
		{ID: 3, Name: "write", Func: (*file).write},
		{ID: 4, Name: "close", Func: (*file).Close},
		{ID: 5, Name: "exists", Func: (*file).exists},
		{ID: 6, Name: "readBytes", Func: (*file).read},
		{ID: 7, Name: "copyFrom", Func: (*file).copyFrom},
		{ID: 8, Name: "cloneSelf", Func: func(*file) *file { return newFile() }},
		{ID: 9, Name: "writeBytes", Func: (*file).write},
	}}
}

type file struct{ os *os.File }

var errNotOpen = errors.New("no file is open")

var modes = map[string]int{
	"r":  os.O_RDONLY,
	"w":  os.O_RDWR | os.O_CREATE | os.O_TRUNC,
	"a":  os.O_RDWR | os.O_CREATE | os.O_APPEND,
	"rw": os.O_RDWR | os.O_CREATE,
	"r+": os.O_RDWR,
}

func newFile() *file { return new(file) }

func (f *file) open(path string, mode *string) error {
	flags := os.O_RDONLY
	if mode != nil {
		var ok bool
		if flags, ok = modes[*mode]; !ok {
			return fmt.Errorf("got the mode %q, want r, w, a, rw or r+", *mode)
		}
	}
	opened, err := os.OpenFile(path, flags, 0o666)
	if err != nil {
		return err
	}
	err = f.Close()
	f.os = opened
	return err
}

func (f *file) Close() (err error) {
	if f.os != nil {
		err, f.os = f.os.Close(), nil
	}
	return err
}

// content reads the whole of the open file, and leaves its position alone.
func (f *file) content() io.Reader { return io.NewSectionReader(f.os, 0, math.MaxInt64) }

// read returns the whole of the file at path, or else of the open one.
func (f *file) read(path *string) ([]byte, error) {
	if path != nil {
		other, err := os.Open(*path)
		if err != nil {
			return nil, err
		}
		defer other.Close()
		return readValue(other)
	}
	if f.os == nil {
		return nil, errNotOpen
	}
	return readValue(f.content())
}

// write is write(data) to the open file, or write(path, data).
func (f *file) write(first []byte, second *[]byte) (int32, error) {
	if second != nil {
		return int32(len(*second)), os.WriteFile(string(first), *second, 0o666)
	}
	if f.os == nil {
		return 0, errNotOpen
	}
	n, err := f.os.Write(first)
	return int32(n), err
}

func (*file) exists(path string) (bool, error) {
	_, err := os.Stat(path)
	if errors.Is(err, fs.ErrPermission) {
		return false, err
	}
	return err == nil, nil
}

// copyFrom replaces the content of the open file with that of another box's.
func (f *file) copyFrom(source *file) error {
	if f.os == nil || source.os == nil {
		return errNotOpen
	}
	ours, _ := f.os.Stat()
	theirs, err := source.os.Stat()
	if err != nil || os.SameFile(ours, theirs) {
		return err
	}
	if theirs.IsDir() {
		return fmt.Errorf("%s is a folder", source.os.Name())
	}
	if err := f.os.Truncate(0); err != nil {
		return err
	}
	if _, err = f.os.Seek(0, io.SeekStart); err == nil {
		_, err = io.Copy(f.os, source.content())
	}
	return err
}
