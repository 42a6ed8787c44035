// Package boxes has the boxes of Nyash's specifications, with their type and
// method ids, for export.Register. A failure is always reported, with its cause,
// also where Nyash's own plugins carry on in silence.
package boxes

import (
	"fmt"
	"io"

	"github.com/tnkbridge/tnkbridge/plugins/internal/bid"
	"github.com/tnkbridge/tnkbridge/tnkvalue"
)

// readValue reads all that r has, unless one value cannot hold that.
func readValue(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, bid.MaxPayload+1))
	if len(data) > bid.MaxPayload {
		return nil, fmt.Errorf("%w: the content has over %d bytes", tnkvalue.ErrTooLarge, bid.MaxPayload)
	}
	return data, err
}
