module github.com/tnkbridge/tnkbridge/bench

go 1.25.0

require (
	github.com/goccy/go-json v0.12.0
	github.com/tnkbridge/tnkbridge v0.0.0
)

require (
	github.com/google/uuid v1.6.0 // indirect
	golang.org/x/sys v0.47.0 // indirect
)

replace github.com/tnkbridge/tnkbridge => ../
