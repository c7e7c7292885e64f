"""`python -m fairbench`."""

import sys

from fairbench.cli import main

if __name__ == "__main__":
    sys.exit(main())
