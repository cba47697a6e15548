"""Runs a script as far as its first solve, by which time it has accepted its options and files.

usage: python tests/until_a_solve.py SCRIPT [options]
"""

import os
import runpy
import sys

from petsccav.driver.solve import Solver
from petsccav.studies.benchmark import suite


def stop(*arguments, **keywords):
    print("reached a solve", flush=True)
    os._exit(0)


if __name__ == "__main__":
    Solver.solve = suite.launch = stop
    del sys.argv[0]
    sys.path.insert(0, os.path.dirname(sys.argv[0]))
    runpy.run_path(sys.argv[0], run_name="__main__")
