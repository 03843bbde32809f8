"""Arithmetic to 120 digits on the data exactly as stored. It shares no code with the package."""

import decimal
import functools
import math
from decimal import Decimal

import numpy as np

U = 2.0**-53
exactly = np.frompyfunc(lambda value: Decimal(float(value)), 1, 1)


def precisely(function):
    @functools.wraps(function)
    def wrapped(*arguments, **options):
        with decimal.localcontext(prec=120):
            return function(*arguments, **options)

    return wrapped


def conjugate(p):
    return math.inf if p == 1 else 1 if p == math.inf else Decimal(p) / (Decimal(p) - 1)


def power(values, exponent):
    """Powers are slow, and nothing after them cancels more than twenty digits."""
    with decimal.localcontext(prec=40):
        return np.array([(+value) ** +Decimal(exponent) for value in values])


def norm(v, p):
    sizes = np.abs(v)
    top = sizes.max()
    if p == math.inf or not top:
        return top
    if p in (1, 2):
        return sizes.sum() if p == 1 else (sizes @ sizes).sqrt()
    return top * power([power(sizes / top, p).sum()], 1 / Decimal(p))[0]


def remainder(v, basis):
    """Take out of v its parts along some orthogonal vectors."""
    for q in basis:
        v = v - q * (q @ v / (q @ q))
    return v


def orthogonal_basis(vectors):
    basis = []
    for v in vectors:
        left = remainder(v, basis)
        if left @ left > Decimal("1e-120") * (v @ v):
            basis.append(left)
    return basis


def moduli_of_product(M, v, target=0):
    """Return |Mv − target|, for real or complex data."""
    a, c = exactly(M.real), exactly(v.real)
    real = a @ c - exactly(np.real(target))
    if not any(map(np.iscomplexobj, (M, v, target))):
        return np.abs(real), real
    b, d = exactly(M.imag), exactly(v.imag)
    real, imaginary = real - b @ d, a @ d + b @ c - exactly(np.imag(target))
    return np.sqrt(real * real + imaginary * imaginary), real


def moduli(v):
    return np.sqrt(exactly(v.real) ** 2 + exactly(v.imag) ** 2)


def group_norms(sizes, groups):
    if groups is None:
        return sizes
    return np.array([norm(sizes[groups == label], 2) for label in np.unique(groups)])


@precisely
def residual(A, x, y, p):
    return norm(moduli_of_product(A, x, y)[0], p)


@precisely
def bound(A, y, dual, p, eps, weights=1.0, groups=None, nonneg=False):
    """Return what λ proves, once it is scaled to meet its constraint exactly, and that scale."""
    sizes, real = moduli_of_product(A.conj().T, dual)
    sizes = np.maximum(real, Decimal(0)) if nonneg else sizes
    top = group_norms(sizes / exactly(weights), groups).max()
    product = exactly(y.real) @ exactly(dual.real) + exactly(y.imag) @ exactly(dual.imag)
    value = product - Decimal(eps) * norm(moduli(dual), conjugate(p))
    return (value / top if top else value), top
