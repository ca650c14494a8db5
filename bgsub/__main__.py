"""Run the command line, for `python -m bgsub`."""

import sys

from bgsub.cli import main

if __name__ == "__main__":
    sys.exit(main())
