"""Messages in and out, over a pipe or a ring."""
