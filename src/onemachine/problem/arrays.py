"""Names for the array types that the layers pass to each other."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Numbers = NDArray[Any]  # int64 or float64, as the user's data came
Whole = NDArray[Any]  # int64, or Python's integers where 64 bits are too few
