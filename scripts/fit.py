"""The same as `petsccav fit`. Its options: python scripts/fit.py -help"""

import sys

from petsccav.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["fit", *sys.argv[1:]]))
