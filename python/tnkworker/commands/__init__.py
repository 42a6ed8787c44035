"""One function for each command. It returns the object to answer with."""
