"""An angle in degrees runs as its cosine and its sine. `output/directions.py` joins them again."""

import numpy as np

PARTS = (lambda degrees: np.cos(np.radians(degrees)), lambda degrees: np.sin(np.radians(degrees)))
