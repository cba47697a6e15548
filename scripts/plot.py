"""The same as `petsccav plot`. Its options: python scripts/plot.py -help"""

import sys

from petsccav.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["plot", *sys.argv[1:]]))
