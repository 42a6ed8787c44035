"""What the host gives to Python: source, modules, functions, objects, iterators, files and its logger."""
