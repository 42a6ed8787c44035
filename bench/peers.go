package main

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"slices"

	"github.com/tnkbridge/tnkbridge/bridge"
)

func init() { suites["peers"] = benchPeers }

var chartFile = flag.String("chart", "", "write the suite peers' struct calls to this `file`, as an SVG chart")

// A peer is another way to call Python. It has no contender for work that it cannot do.
type peer struct {
	name         string
	small, array contender
	order        contender // the struct call of the suite everyday
	concurrent   bool
}

const peerFloats = 1_000_000

func benchPeers(r *run) error {
	py, err := r.python()
	if err != nil {
		return err
	}
	echo, err := r.echo(py)
	if err != nil {
		return err
	}
	array, err := floatsToGo(r, py, peerFloats)
	if err != nil {
		return err
	}
	array.pids = []int{py.PID}
	order := contender{op: r.structCall().ours(py.Bridge), pids: array.pids}
	peers := []peer{{"tnkbridge", r.smallCall("", py.Bridge, py.PID), array, order, true}}

	others, err := r.python(bridge.WithPackages("grpcio", "protobuf", "fastapi", "uvicorn[standard]", "rpyc"))
	if err != nil {
		return err
	}
	for _, start := range []func(python) (peer, error){r.grpcPeer, r.homeMadePeer, r.httpPeer, r.rpycPeer, r.pythoniaPeer, r.tsuchinokoPeer} {
		switch p, err := start(others); {
		case err != nil:
			return fmt.Errorf("%s: %w", p.name, err)
		case p.small.op == nil && p.small.timed == nil:
			r.printf("\n%s is skipped.\n", p.name)
		default:
			peers = append(peers, p)
		}
	}
	return r.comparePeers(echo, peers)
}

func (r *run) comparePeers(echo contender, peers []peer) error {
	var small, orders, crowds, arrays []contender
	for _, p := range peers {
		p.small.name, p.order.name, p.array.name = p.name, p.name, p.name
		small, orders = append(small, p.small), append(orders, p.order)
		if p.concurrent {
			crowds = append(crowds, crowd(p.name, 64, 10, p.order))
		}
		if p.array.op != nil || p.array.timed != nil {
			arrays = append(arrays, p.array)
		}
	}
	small = append(small, echo)
	f, err := r.compare("`math.sqrt(2.0)`", small...)
	if err != nil {
		return err
	}
	r.faster("small call against gRPC", 10, f[0].median, f[1].median)
	if f, err = r.compare("A nested struct in, a small one out", orders...); err != nil {
		return err
	}
	r.faster("the struct call against the quickest peer", 1, f[0].median, slices.MinFunc(f[1:], func(a, b figure) int { return int(a.median - b.median) }).median)
	r.faster("the same at p99", 1, f[0].p99, slices.MinFunc(f[1:], func(a, b figure) int { return int(a.p99 - b.p99) }).p99)
	if *chartFile != "" {
		if err := os.WriteFile(*chartFile, chart(orders, f), 0o644); err != nil {
			return err
		}
	}
	if _, err := r.compare("The same from 64 goroutines", crowds...); err != nil {
		return err
	}
	_, err = r.compare("1M float64 from Python", arrays...)
	return err
}

// chart draws each median as a bar from zero.
func chart(contenders []contender, figures []figure) []byte {
	const left, width, row = 190, 400, 28
	longest := slices.MaxFunc(figures, func(a, b figure) int { return int(a.median - b.median) }).median
	order := make([]int, len(figures))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return int(figures[a].median - figures[b].median) })

	var svg bytes.Buffer
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="680" height="%d" font-family="sans-serif" font-size="14">
<rect width="100%%" height="100%%" fill="white"/>
<text x="12" y="24" font-weight="bold">Median time of a call with a nested struct; shorter is better</text>
`, 48+row*len(figures))
	for place, i := range order {
		y, length, colour := 40+row*place, int(width*figures[i].median/longest), "#9aa5b1"
		if i == 0 {
			colour = "#0b6e99"
		}
		fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text><rect x="%d" y="%d" width="%d" height="20" fill="%s"/>`,
			left-8, y+15, contenders[i].name, left, y, length, colour)
		fmt.Fprintf(&svg, `<text x="%d" y="%d">%s</text>`+"\n", left+length+6, y+15, rounded(figures[i].median))
	}
	return append(svg.Bytes(), "</svg>\n"...)
}
