// Package images moves an [image.Image] to PIL and NumPy, and back.
//
// It is apart from package bridge so that only programs which use images link package image.
package images

import (
	"context"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/draw"

	"github.com/tnkbridge/tnkbridge/bridge"
)

// Array returns a copy of an image's pixels as an argument that reaches Python as an
// ndarray. Its shape is (height, width) for a grey image, (height, width, 3) for an opaque
// one, and otherwise (height, width, 4), where the colours are not premultiplied.
// Its dtype is uint16 if the image's type has 16 bits to a channel, and otherwise uint8.
func Array(img image.Image) any {
	p := pixelsOf(img, true)
	shape := []int{p.height, p.width, p.channels}
	if p.channels == 1 {
		shape = shape[:2]
	}
	if !p.deep {
		return bridge.Array[uint8]{Data: p.data, Shape: shape}
	}
	samples := make([]uint16, len(p.data)/2)
	for i := range samples {
		samples[i] = binary.BigEndian.Uint16(p.data[2*i:])
	}
	return bridge.Array[uint16]{Data: samples, Shape: shape}
}

// ToPIL copies an image into a PIL.Image of mode L, I;16, RGB, RGBA or CMYK. on is a
// *bridge.Bridge or a *bridge.Session. PIL has no colours of 16 bits, so an image that
// would lose some is [bridge.ErrTypeMismatch].
func ToPIL(ctx context.Context, on bridge.Caller, img image.Image) (bridge.Object, error) {
	p := pixelsOf(img, false)
	mode := map[int]string{1: "L", 3: "RGB", 4: "RGBA"}[p.channels]
	layout := mode
	switch _, isCMYK := img.(*image.CMYK); {
	case isCMYK:
		mode, layout = "CMYK", "CMYK"
	case p.deep && p.channels == 1:
		mode, layout = "I;16", "I;16B"
	case p.deep:
		for i := range len(p.data) / 2 {
			if p.data[i] = p.data[2*i]; p.data[2*i] != p.data[2*i+1] {
				return bridge.Object{}, fmt.Errorf("images: %w: PIL has 8 bits to a colour, and this %T uses 16: "+
					"use Array, or draw it on an image.NRGBA", bridge.ErrTypeMismatch, img)
			}
		}
		p.data = p.data[:len(p.data)/2]
	}
	var data any = p.data
	if len(p.data) > 0 { // as an array it is not bound by the limit on message size
		data = bridge.Array[uint8]{Data: p.data}
	}
	return bridge.CallAs[bridge.Object](ctx, on, "PIL.Image.frombytes", mode, [2]int{p.width, p.height}, data, "raw", layout)
}

// pixels are rows without padding. A deep sample has two bytes, the high one first.
type pixels struct {
	width, height, channels int
	deep                    bool
	data                    []byte
}

func pixelsOf(img image.Image, onlyRGB bool) pixels {
	bounds := img.Bounds()
	p := pixels{width: bounds.Dx(), height: bounds.Dy(), channels: 4}
	var pix []byte
	var stride int
	switch img := standard(img, onlyRGB).(type) {
	case *image.Gray:
		pix, stride, p.channels = img.Pix, img.Stride, 1
	case *image.Gray16:
		pix, stride, p.channels, p.deep = img.Pix, img.Stride, 1, true
	case *image.CMYK:
		pix, stride = img.Pix, img.Stride
	case *image.NRGBA:
		if pix, stride = img.Pix, img.Stride; img.Opaque() {
			p.channels = 3
		}
	case *image.NRGBA64:
		if pix, stride, p.deep = img.Pix, img.Stride, true; img.Opaque() {
			p.channels = 3
		}
	}
	sample := 1
	if p.deep {
		sample = 2
	}
	size := p.channels * sample
	p.data = make([]byte, 0, p.width*p.height*size)
	for y := 0; y < p.height && p.width > 0; y++ {
		row := pix[y*stride:]
		if p.channels != 3 {
			p.data = append(p.data, row[:p.width*size]...)
			continue
		}
		for x := range p.width {
			p.data = append(p.data, row[4*sample*x:][:size]...)
		}
	}
	return p
}

// standard returns img as one of the types whose pixels Python can take as they are.
func standard(img image.Image, onlyRGB bool) image.Image {
	bounds := img.Bounds()
	switch img := img.(type) {
	case *image.Gray, *image.Gray16, *image.NRGBA, *image.NRGBA64:
		return img
	case *image.CMYK:
		if !onlyRGB {
			return img
		}
	case *image.RGBA:
		if img.Opaque() {
			return (*image.NRGBA)(img)
		}
	case *image.YCbCr:
		opaque := image.NewRGBA(bounds) // which package draw fills far sooner than an NRGBA
		draw.Draw(opaque, bounds, img, bounds.Min, draw.Src)
		return (*image.NRGBA)(opaque)
	}
	var canvas draw.Image = image.NewNRGBA(bounds)
	if isDeep(img.ColorModel()) {
		canvas = image.NewNRGBA64(bounds)
	}
	for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
		for x := bounds.Min.X; x < bounds.Max.X; x++ {
			canvas.Set(x, y, img.At(x, y)) // draw.Draw would premultiply the translucent colours of a palette
		}
	}
	return canvas
}

func isDeep(model color.Model) bool {
	if _, isPalette := model.(color.Palette); isPalette { // which cannot be compared
		return false
	}
	return model == color.RGBA64Model || model == color.NRGBA64Model || model == color.Gray16Model || model == color.Alpha16Model
}
