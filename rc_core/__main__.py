"""``python -m rc_core``."""

import sys

from rc_core.cli import main

if __name__ == "__main__":
    sys.exit(main())
