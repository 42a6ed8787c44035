package images

import (
	"context"
	"encoding/binary"
	"fmt"
	"image"
	"strings"

	"github.com/tnkbridge/tnkbridge/bridge"
)

// Read copies a PIL.Image, or an array of uint8 or uint16 in a shape that [Array] gives.
// The result is an *image.Gray, *image.NRGBA or *image.CMYK, or for 16 bits an
// *image.Gray16 or *image.NRGBA64. Floats and signed integers have no known range, so
// they are [bridge.ErrTypeMismatch].
func Read(ctx context.Context, picture bridge.Object) (image.Image, error) {
	img, err := read(ctx, picture)
	if err != nil {
		return nil, fmt.Errorf("images: reading a %s: %w", picture.Type(), err)
	}
	return img, nil
}

func read(ctx context.Context, picture bridge.Object) (image.Image, error) {
	facts, err := bridge.As[struct {
		Mode                string
		HasTransparencyData bool
		Dtype               *bridge.Object
	}](ctx, picture)
	if err != nil {
		return nil, err
	}
	kind := facts.Mode
	if facts.Dtype != nil {
		defer facts.Dtype.Close()
		if kind, err = facts.Dtype.Str(ctx); err != nil {
			return nil, err
		}
	}
	switch {
	case strings.HasSuffix(kind, "uint16") || strings.HasPrefix(kind, "I;16"):
		return readDeep(ctx, picture)
	case strings.HasSuffix(kind, "uint8") || kind == "CMYK":
	case facts.Dtype != nil || kind == "I" || kind == "F":
		return nil, fmt.Errorf("%w: samples of type %s have no known range: scale them to uint8 or uint16",
			bridge.ErrTypeMismatch, kind)
	case kind != directMode(kind, facts.HasTransparencyData):
		if picture, err = picture.CallMethod(ctx, "convert", directMode(kind, facts.HasTransparencyData)); err != nil {
			return nil, err
		}
		defer picture.Close()
	}
	samples, bounds, err := readSamples[uint8](ctx, picture)
	switch width := bounds.Dx(); {
	case err != nil:
		return nil, err
	case len(samples) == width*bounds.Dy():
		return &image.Gray{Pix: samples, Stride: width, Rect: bounds}, nil
	case kind == "CMYK":
		return &image.CMYK{Pix: samples, Stride: 4 * width, Rect: bounds}, nil
	default:
		return &image.NRGBA{Pix: samples, Stride: 4 * width, Rect: bounds}, nil
	}
}

// directMode returns the mode in which a PIL image's samples are its colours. Those of a
// palette image are indexes, and an image of any mode may name one colour as transparent.
func directMode(mode string, transparent bool) string {
	switch {
	case transparent || mode == "RGBA" || mode == "LA" || mode == "PA":
		return "RGBA"
	case mode == "L" || mode == "1":
		return "L"
	}
	return "RGB"
}

func readDeep(ctx context.Context, picture bridge.Object) (image.Image, error) {
	samples, bounds, err := readSamples[uint16](ctx, picture)
	if err != nil {
		return nil, err
	}
	pix := make([]byte, 0, 2*len(samples))
	for _, sample := range samples {
		pix = binary.BigEndian.AppendUint16(pix, sample)
	}
	if len(samples) == bounds.Dx()*bounds.Dy() {
		return &image.Gray16{Pix: pix, Stride: 2 * bounds.Dx(), Rect: bounds}, nil
	}
	return &image.NRGBA64{Pix: pix, Stride: 8 * bounds.Dx(), Rect: bounds}, nil
}

// readSamples returns one sample for each pixel, or four.
func readSamples[T uint8 | uint16](ctx context.Context, picture bridge.Object) ([]T, image.Rectangle, error) {
	array, err := bridge.As[bridge.Array[T]](ctx, picture)
	if err != nil {
		return nil, image.Rectangle{}, err
	}
	shape := array.Shape
	if len(shape) == 2 {
		shape = append(shape, 1)
	}
	if len(shape) != 3 || (shape[2] != 1 && shape[2] != 3 && shape[2] != 4) {
		return nil, image.Rectangle{}, fmt.Errorf("%w: the shape %v is not height, width and 1, 3 or 4 channels",
			bridge.ErrTypeMismatch, array.Shape)
	}
	samples := array.Data
	if shape[2] == 3 {
		samples = make([]T, 0, len(array.Data)/3*4)
		for i := 0; i < len(array.Data); i += 3 {
			samples = append(samples, array.Data[i], array.Data[i+1], array.Data[i+2], ^T(0))
		}
	}
	return samples, image.Rect(0, 0, shape[1], shape[0]), nil
}
