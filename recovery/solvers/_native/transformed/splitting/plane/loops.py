"""The loops, for either precision. They finish each row of pixels while it is in the cache."""

import numpy as np

from recovery._arrays.kernels import part
from recovery._arrays.types import Array


@part
def ascend(x: Array, u: Array, new: Array, old: Array, numbers: Array, form: Array) -> None:
    """Set `new` to the projection of u + ρ·Dx, and move `old` past it.

    The duals hold the differences down the image, and below them those across. `numbers` has ρ,
    the radius and the share of overshoot; `form` says whether D is isotropic, and periodic.
    """
    (height, width), rho, radius, share = x.shape, numbers[0], numbers[1], numbers[2]
    for i in range(height):
        here, below = x[i], x[i + 1 if i + 1 < height else 0]
        down, across, first, second = new[i], new[height + i], u[i], u[height + i]
        for j in range(width):
            down[j] = first[j] + rho * (below[j] - here[j])
        for j in range(width - 1):
            across[j] = second[j] + rho * (here[j + 1] - here[j])
        last = width - 1
        across[last] = second[last] + rho * (here[0] - here[last])
        if not form[1]:
            across[last] = 0
            for j in range(width if i + 1 == height else 0):
                down[j] = 0
        if form[0]:
            for j in range(width):
                factor = radius / max(np.sqrt(down[j] * down[j] + across[j] * across[j]), radius)
                down[j] *= factor
                across[j] *= factor
        for row in (i, height + i):
            target, behind = new[row], old[row]
            for j in range(width):
                target[j] = value = min(max(target[j], -radius), radius)
                behind[j] = value + share * (value - behind[j])


@part
def adjoint(u: Array, x: Array) -> None:
    """Set x to Dᵀu. Unless D is periodic, u must be 0 in its zero rows."""
    height, width = x.shape
    for i in range(height):
        out, above, down, across = x[i], u[i - 1 if i else height - 1], u[i], u[height + i]
        out[0] = above[0] - down[0] + across[width - 1] - across[0]
        for j in range(width - 1):
            out[j + 1] = above[j + 1] - down[j + 1] + across[j] - across[j + 1]
