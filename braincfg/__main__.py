"""``python -m braincfg`` is the ``braincfg`` command."""

import sys

from braincfg.cli import main

if __name__ == "__main__":
    sys.exit(main())
