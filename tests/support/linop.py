"""A stand-in with the interface and the habits of a sigpy `Linop`."""

import numpy as np


class Linop:
    """It has no shape, dtype or matvec, is callable, and wraps every error."""

    def __init__(self, matrix, oshape, ishape):
        self.matrix, self.oshape, self.ishape = matrix, list(oshape), list(ishape)

    def apply(self, array):
        if list(array.shape) != self.ishape:
            raise RuntimeError("Exceptions from a Linop") from ValueError("input shape mismatch")
        array = array if np.iscomplexobj(array) else array.astype(np.complex64)  # As its FFT does.
        return (self.matrix @ array.ravel()).reshape(self.oshape)

    __call__ = __mul__ = apply

    @property
    def H(self):
        return Linop(self.matrix.conj().T, self.ishape, self.oshape)
