"""The same as `petsccav sweep`. Its options: python scripts/sweep.py -help"""

import sys

from petsccav.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["sweep", *sys.argv[1:]]))
