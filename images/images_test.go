package images_test

import (
	"context"
	"fmt"
	"image"
	"image/color"
	"image/color/palette"
	"image/draw"
	"log"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"
	"github.com/tnkbridge/tnkbridge/images"
	"github.com/tnkbridge/tnkbridge/internal/check"
)

var packages = bridge.WithPackages(check.Libraries...)

// pixels lists an image's colours from its top left corner.
func pixels(img image.Image, model color.Model) (all []color.Color) {
	for y := img.Bounds().Min.Y; y < img.Bounds().Max.Y; y++ {
		for x := img.Bounds().Min.X; x < img.Bounds().Max.X; x++ {
			all = append(all, model.Convert(img.At(x, y)))
		}
	}
	return all
}

// painted returns a part of img, whose pixels all differ.
func painted[T interface {
	draw.Image
	SubImage(image.Rectangle) image.Image
}](img T, alpha uint8) image.Image {
	for y := range 6 {
		for x := range 5 {
			img.Set(x, y, color.NRGBA{uint8(50 * x), uint8(40 * y), 7, alpha})
		}
	}
	return img.SubImage(image.Rect(1, 2, 4, 4))
}

func TestImages(t *testing.T) {
	ctx, whole := t.Context(), image.Rect(-1, -1, 5, 6)
	py := check.Must(bridge.Start(ctx, packages))(t)
	defer py.Close()
	video := image.NewYCbCr(whole, image.YCbCrSubsampleRatio420)
	for i := range video.Y {
		video.Y[i], video.Cb[i%len(video.Cb)] = uint8(5*i), uint8(9*i)
	}
	for _, c := range []struct {
		img         image.Image
		mode, array string
		model       color.Model
	}{
		{painted(image.NewGray(whole), 255), "L", "uint8 (2, 3)", color.GrayModel},
		{painted(image.NewGray16(whole), 255), "I;16", "uint16 (2, 3)", color.Gray16Model},
		{painted(image.NewRGBA(whole), 255), "RGB", "uint8 (2, 3, 3)", color.NRGBAModel},
		{painted(image.NewRGBA(whole), 100), "RGBA", "uint8 (2, 3, 4)", color.NRGBAModel},
		{painted(image.NewNRGBA(whole), 3), "RGBA", "uint8 (2, 3, 4)", color.NRGBAModel},
		{painted(image.NewRGBA64(whole), 255), "RGB", "uint16 (2, 3, 3)", color.NRGBA64Model},
		{painted(image.NewCMYK(whole), 255), "CMYK", "uint8 (2, 3, 3)", color.NRGBAModel},
		{painted(image.NewPaletted(whole, palette.WebSafe), 255), "RGB", "uint8 (2, 3, 3)", color.NRGBAModel},
		{video.SubImage(image.Rect(1, 2, 4, 4)), "RGB", "uint8 (2, 3, 3)", color.NRGBAModel},
	} {
		t.Run(fmt.Sprintf("%T", c.img), func(t *testing.T) {
			picture := check.Must(images.ToPIL(ctx, py, c.img))(t)
			assert.Equal(t, c.mode, check.Must(picture.Attr(ctx, "mode"))(t).String())
			array := check.Must(py.Call(ctx, "numpy.asarray", images.Array(c.img)))(t)
			assert.Equal(t, c.array, check.Must(bridge.CallAs[string](ctx, py, "str.format", "{0.dtype} {0.shape}", array))(t))
			for _, o := range []bridge.Object{picture, array} {
				back := check.Must(images.Read(ctx, o))(t)
				assert.Equal(t, image.Rect(0, 0, 3, 2), back.Bounds())
				assert.Equal(t, pixels(c.img, c.model), pixels(back, c.model))
			}
			if c.mode == "RGB" || c.mode == "RGBA" { // PIL's own reading of one pixel
				want := color.NRGBAModel.Convert(c.img.At(3, 3)).(color.NRGBA)
				got := check.Must(bridge.CallAs[[]uint8](ctx, picture, "getpixel", bridge.Tuple(2, 1)))(t)
				assert.Equal(t, []uint8{want.R, want.G, want.B, want.A}[:len(c.mode)], got)
			}
		})
	}

	t.Run("PIL's other modes", func(t *testing.T) {
		for mode, want := range map[string]color.Color{
			"P": color.NRGBA{255, 255, 255, 255}, "1": color.Gray{255}, "LA": color.NRGBA{255, 255, 255, 255}, "HSV": color.NRGBA{255, 255, 255, 255},
		} {
			white := bridge.On(py).Call("PIL.Image.new", "RGB", bridge.Tuple(1, 1), "white").Call("convert", mode)
			assert.Equal(t, want, check.Must(images.Read(ctx, check.Must(bridge.Run[bridge.Object](ctx, white))(t)))(t).At(0, 0), mode)
		}
		empty := check.Must(images.ToPIL(ctx, py, image.NewGray(image.Rectangle{})))(t)
		assert.True(t, check.Must(images.Read(ctx, empty))(t).Bounds().Empty())
	})

	t.Run("what would lose something", func(t *testing.T) {
		deep := image.NewNRGBA64(image.Rect(0, 0, 1, 1))
		deep.Set(0, 0, color.NRGBA64{R: 0x1234, A: 0xffff})
		require.ErrorIs(t, check.Failure(images.ToPIL(ctx, py, deep)), bridge.ErrTypeMismatch)
		for message, array := range map[string]any{
			"no known range":   bridge.Array[float32]{Data: []float32{1}, Shape: []int{1, 1}},
			"shape [1 1 2] is": bridge.Array[uint8]{Data: []uint8{1, 2}, Shape: []int{1, 1, 2}},
		} {
			_, err := images.Read(ctx, check.Must(py.Call(ctx, "numpy.asarray", array))(t))
			assert.ErrorIs(t, err, bridge.ErrTypeMismatch)
			assert.ErrorContains(t, err, message)
		}
	})
}

func Example() {
	ctx := context.Background()
	py, err := bridge.Start(ctx, packages)
	if err != nil {
		log.Fatal(err)
	}
	defer py.Close()

	img := image.NewGray(image.Rect(0, 0, 2, 1))
	img.SetGray(0, 0, color.Gray{Y: 200})
	picture, _ := images.ToPIL(ctx, py, img)
	mirrored, _ := py.Call(ctx, "PIL.ImageOps.mirror", picture)
	back, _ := images.Read(ctx, mirrored)
	mean, _ := bridge.CallAs[float64](ctx, py, "numpy.mean", images.Array(back))
	fmt.Println(back.At(1, 0), mean)
	// Output: {200} 100
}
