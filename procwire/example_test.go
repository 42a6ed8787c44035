package procwire_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/tnkbridge/tnkbridge/procwire"
)

// Both sides share the methods.
var (
	shout = procwire.Result[string, string]{Name: "shout"}
	words = procwire.Stream[string, string]{Name: "words"}
)

// The child is this same program, run with an argument.
func init() {
	if len(os.Args) != 2 || os.Args[1] != "example-child" {
		return
	}
	var child procwire.Child
	shout.Handle(&child, func(_ context.Context, text string) (string, error) {
		return strings.ToUpper(text), nil
	})
	words.Handle(&child, func(_ context.Context, text string, send func(string) error) error {
		for word := range strings.FieldsSeq(text) {
			if err := send(word); err != nil {
				return err
			}
		}
		return nil
	})
	if err := child.Serve(context.Background()); err != nil {
		log.Fatal(err)
	}
	os.Exit(0)
}

func Example() {
	ctx := context.Background()
	parent, err := procwire.Spawn(ctx, procwire.Config{
		Command: []string{os.Args[0], "example-child"},
		Methods: []procwire.Method{shout, words},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer parent.Close()

	fmt.Println(shout.Call(ctx, parent, "hello"))
	for word, err := range words.Call(ctx, parent, "one two") {
		fmt.Println(word, err)
	}
	// Output:
	// HELLO <nil>
	// one <nil>
	// two <nil>
}
