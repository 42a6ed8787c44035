package zoo

import (
	"bytes"
	"image"
	"image/png"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tnkbridge/tnkbridge/bridge"

	"user/httpx"
	"user/pandas"
	"user/pil"
	"user/polars"
)

var libraries = bridge.WithPackages("httpx", "pandas", "pillow", "polars", "scikit-learn")

const sales = "city,sales\nOslo,3\nLima,9\nOslo,5\n"

func TestPandas(t *testing.T) {
	ctx, py := t.Context(), startFreely(t, libraries)
	var df pandas.DataFrame = must(pandas.ReadCSV(ctx, py, strings.NewReader(sales), nil))(t)
	best := must(must(df.SortValues(ctx, "sales", &pandas.DataFrameSortValuesOptions{Ascending: false}))(t).
		Head(ctx, &pandas.DataFrameHeadOptions{N: new(1)}))(t)
	lines := func(df pandas.DataFrame) []string { return strings.Fields(*must(df.ToCSV(ctx, nil))(t)) }
	assert.Equal(t, []string{",city,sales", "1,Lima,9"}, lines(best))
	counts := must(must(df.Groupby(ctx, &pandas.DataFrameGroupbyOptions{By: "city"}))(t).Count(ctx))(t)
	assert.Equal(t, []string{"city,sales", "Lima,1", "Oslo,2"}, lines(pandas.WrapDataFrame(py, counts)))
}

func TestPolars(t *testing.T) {
	ctx, py := t.Context(), startFreely(t, libraries)
	lazy := must(must(polars.ReadCSV(ctx, py, []byte(sales), nil))(t).Lazy(ctx))(t)
	large := must(must(polars.Col(ctx, py, "sales"))(t).Gt(ctx, 4))(t)
	df := must(must(lazy.Filter(ctx, nil, large))(t).Collect(ctx, nil))(t)
	assert.Equal(t, 2, must(df.Height(ctx))(t))
}

func TestHTTPX(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Retry-After", "7")
		w.WriteHeader(http.StatusTooManyRequests)
		io.WriteString(w, r.URL.Path)
	}))
	defer server.Close()
	ctx, py := t.Context(), startFreely(t, libraries)
	response := must(httpx.Get(ctx, py, server.URL+"/tea", &httpx.GetOptions{TrustEnv: new(false)}))(t)
	assert.Equal(t, 429, must(response.StatusCode(ctx))(t))
	assert.Equal(t, "7", must(must(response.Headers(ctx))(t).Item(ctx, "retry-after"))(t))
	assert.Equal(t, "/tea", must(response.Text(ctx))(t))
}

func TestPIL(t *testing.T) {
	ctx, py := t.Context(), startFreely(t, libraries)
	var in, out bytes.Buffer
	require.NoError(t, png.Encode(&in, image.NewRGBA(image.Rect(0, 0, 8, 6))))
	opened := must(pil.ImageOpen(ctx, py, bytes.NewReader(in.Bytes()), nil))(t)
	width, height, err := opened.Size(ctx)
	require.NoError(t, err)
	assert.Equal(t, []int{8, 6}, []int{width, height})

	gray := must(pil.ImageOpsGrayscale(ctx, py, must(opened.Resize(ctx, [2]int{4, 3}, nil))(t)))(t)
	require.NoError(t, gray.Save(ctx, &out, &pil.ImageSaveOptions{Format: new("png")}))
	assert.Equal(t, image.NewGray(image.Rect(0, 0, 4, 3)), must(png.Decode(&out))(t))
}
