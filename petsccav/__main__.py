"""python -m petsccav solve|sweep|plot|reproduce"""

import sys

from petsccav.cli.main import main

sys.exit(main())
