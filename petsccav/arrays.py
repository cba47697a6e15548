"""The types of plain data used in annotations."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]
Numbers = Array | float  # a quantity at many points, or one value for all of them
Record = dict[str, Any]  # values of mixed types by name, as in a JSON object or in keywords
