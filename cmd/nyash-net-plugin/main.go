// Command nyash-net-plugin is the Nyash plugin that provides the HTTP boxes.
//
//	go build -C cmd/nyash-net-plugin -buildmode=c-shared -o libnyash_net_plugin.so
package main

import (
	"github.com/tnkbridge/tnkbridge/plugins/boxes"
	"github.com/tnkbridge/tnkbridge/plugins/export"
)

//go:generate go run . generate

func init() { export.Register(boxes.Net()...) }

func main() { export.Main("libnyash_net_plugin.so") }
