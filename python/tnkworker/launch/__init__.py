"""The ways to start: as a child of the host, behind a command such as ssh, or in the host's own process."""
