"""The same as `petsccav onset`. Its options: python scripts/onset.py -help"""

import sys

from petsccav.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["onset", *sys.argv[1:]]))
