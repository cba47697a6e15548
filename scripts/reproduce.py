"""The same as `petsccav reproduce`. Its options: python scripts/reproduce.py -help"""

import sys

from petsccav.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["reproduce", *sys.argv[1:]]))
