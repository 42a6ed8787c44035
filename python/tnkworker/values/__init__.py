"""Objects to and from the values of the wire, by shape."""
