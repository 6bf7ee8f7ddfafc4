"""Names for the kinds of numpy array, so that a signature says what an array holds."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]
"""Real numbers."""
Indices = NDArray[np.integer]
"""Row numbers, or counts."""
Mask = NDArray[np.bool_]
"""Yes or no for each row."""
