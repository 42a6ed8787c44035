"""What the host lends to Python: functions, iterators, files and its logger."""
