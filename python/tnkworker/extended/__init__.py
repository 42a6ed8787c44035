"""What `hello` turns on. Plain mode never imports this package."""
