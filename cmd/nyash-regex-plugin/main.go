// Command nyash-regex-plugin is the Nyash plugin that provides RegexBox.
//
//	go build -C cmd/nyash-regex-plugin -buildmode=c-shared -o libnyash_regex_plugin.so
package main

import (
	"github.com/tnkbridge/tnkbridge/plugins/boxes"
	"github.com/tnkbridge/tnkbridge/plugins/export"
)

//go:generate go run . generate

func init() { export.Register(boxes.Regex()) }

func main() { export.Main("libnyash_regex_plugin.so") }
