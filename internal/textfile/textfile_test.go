package textfile

import (
	"encoding/binary"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"

	"github.com/tnkbridge/tnkbridge/internal/check"
)

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	const text = "# für 🐍\r\na = '\ufeff\ufffd'"
	for _, saved := range []string{text, "\ufeff" + text} {
		assert.Equal(t, text, string(check.Must(Decode([]byte(saved)))(t)))
		for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
			for _, units := range []any{utf16.Encode([]rune(saved)), []rune(saved)} {
				data := check.Must(binary.Append(nil, order, units))(t)
				assert.Equal(t, text, string(check.Must(Decode(data))(t)), "%q", data)
			}
		}
	}
}

func TestWhatIsNoCharacterStaysInvalid(t *testing.T) {
	for data, want := range map[string]string{"": "", "caf\xe9": "caf\xe9", "a\x00\x3d\xd8b\x00": "a\xffb"} {
		assert.Equal(t, want, string(check.Must(Decode([]byte(data)))(t)))
	}
}

func TestMixedEncodingsAreRefused(t *testing.T) {
	for _, data := range []string{"numpy\ns\x00i\x00x\x00", "\xff\xfes\x00i", "#\x00\x00\x00six\n"} {
		assert.ErrorIs(t, check.Failure(Decode([]byte(data))), errEncoding, "%q", data)
	}
}
