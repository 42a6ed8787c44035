package worker_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/tnkbridge/tnkbridge/worker"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestErrHasTheStatusAndLastOutput(t *testing.T) {
	p, err := worker.Start(t.Context(), worker.Config{Features: []string{"values", "unheard of"}, Flags: []string{"--allow-name=exec"}})
	require.NoError(t, err)
	assert.Equal(t, []string{"values"}, p.Info().Features)

	_, err = fmt.Fprintln(p.Wire(),
		`{"cmd":"call_function","session_id":"s","target":"exec","args":["import os; print('x' * 10**6, 'last words'); os._exit(7)"]}`)
	require.NoError(t, err)
	replies, err := io.ReadAll(p.Wire())
	require.NoError(t, err)
	assert.Empty(t, replies)
	assert.Regexp(t, `^exit status 7; its last output:\nx+ last words$`, p.Err())
	assert.Less(t, len(p.Err().Error()), 10_000)
	assert.Equal(t, p.Err(), p.Stop(time.Minute))
}

func TestABadFlagFailsTheStart(t *testing.T) {
	_, err := worker.Start(t.Context(), worker.Config{Flags: []string{"--max-depth=deep"}})
	assert.ErrorContains(t, err, "--max-depth takes a positive whole number")
}

func Example() {
	p, err := worker.Start(context.Background(), worker.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Fprintln(p.Wire(), `{"cmd":"call_function","session_id":"s","req_id":1,"target":"abs","args":[-2]}`)
	reply, _ := bufio.NewReader(p.Wire()).ReadString('\n')
	fmt.Print(reply)
	fmt.Println(p.Stop(time.Minute))
	// Output:
	// {"kind":"ok","req_id":1,"value":{"kind":"value","value":2}}
	// <nil>
}
