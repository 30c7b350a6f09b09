"""Runs the command line as `python -m ecglocate`."""

import sys

from ecglocate.cli import main

if __name__ == "__main__":
    sys.exit(main())
