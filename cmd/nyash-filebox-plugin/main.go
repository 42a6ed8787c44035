// Command nyash-filebox-plugin is the Nyash plugin that provides FileBox.
//
//	go build -C cmd/nyash-filebox-plugin -buildmode=c-shared -o libnyash_filebox_plugin.so
package main

import (
	"github.com/tnkbridge/tnkbridge/plugins/boxes"
	"github.com/tnkbridge/tnkbridge/plugins/export"
)

//go:generate go run . generate

func init() { export.Register(boxes.File()) }

func main() { export.Main("libnyash_filebox_plugin.so") }
