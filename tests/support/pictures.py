"""A blocky image, and its noisy measurements."""

import numpy as np


def blocks(shape):
    rows, columns = np.indices(shape)
    return 1.0 * (3 * rows > shape[0]) + 2.0 * (2 * columns > shape[1]) * (2 * rows < shape[0])


def measured(A, shape, p=2):
    clean = A @ blocks(shape).ravel()
    noise = 0.05 * np.random.default_rng(1).standard_normal(2 * len(clean)).view(complex)
    noise = noise if np.iscomplexobj(clean) else noise.real
    return clean + noise, 1.3 * np.linalg.norm(noise, p)
