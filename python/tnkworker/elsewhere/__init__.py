"""What the worker needs where it is no child of its host: behind a command, or inside the host's own process."""
