"""Entry point of `python -m tnkworker`."""

import sys

if __name__ == "__main__":
    from .launch.child import main

    sys.exit(main(sys.argv[1:]))
