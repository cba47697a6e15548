"""The same as `petsccav benchmark`. Its options: python scripts/benchmark.py -help"""

import sys

from petsccav.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["benchmark", *sys.argv[1:]]))
