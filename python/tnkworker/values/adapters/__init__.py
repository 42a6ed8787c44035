"""One module for each library. Its ADAPTERS are by class name, and it imports nothing that the user has not."""
