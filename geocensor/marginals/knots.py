"""The fixed normal scores at which distributions without a formula are tabulated."""

import numpy as np

STEP = 0.15
KNOTS = STEP * (np.arange(64) - 31.5)
