import numpy as np


def g(x1, x2):
    """Zhu et al., Eq. 11. Pf is 3.6215e-3 by quadrature."""
    return np.exp(0.4 * x1 + 7) - np.exp(0.3 * x2 + 5) - 200
