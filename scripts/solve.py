"""The same as `petsccav solve`. Its options: python scripts/solve.py -help"""

import sys

from petsccav.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["solve", *sys.argv[1:]]))
