// Command unpack writes the embedded CPython, without bytecode or pip, to the folder that it is given.
// Tests of other platforms use it, since compiling the whole standard library takes minutes in an emulator.
package main

import (
	"log"
	"os"

	"github.com/kluctl/go-embed-python/python"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: unpack FOLDER")
	}
	if _, err := python.NewEmbeddedPythonWithTmpDir(os.Args[1], false); err != nil {
		log.Fatal(err)
	}
}
