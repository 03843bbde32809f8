"""Kernels that iterate on a core: primal-dual steps, conjugate gradients, and shrinkage.

A core's matrix is a list of entries, and one dense last row. Its x and its λ each have a table.
"""

import math

from recovery._arrays.kernels import Table, Vector, add_multiple, dot, kernel, part
from recovery.solvers._native.first_order.cores.products import Places, distance

POINT, ANCHOR, LATEST, REFLECTED, WEIGHT, GIVEN, SCALE, LINES = range(8)
"""The lines of a table: z, z₀, Tz and 2·Tz − z; the weight of each |x_j| or |λ_i|; the last row
of the matrix, or y; and what each column or row was multiplied by."""
LEVEL, FIRST_MOVE, LAST_MOVE = range(3)
"""What a run remembers across a pause."""

_CHECK = 8
"""The move is measured once in so many steps."""
_SUFFICIENT, _NECESSARY = 0.2, 0.6
"""A run ends when the move falls to this share of the first, or to this one and then grows."""
_MOST_NEWTON_STEPS = 50
_MOST_MOMENTUM = 0.65
"""With all their rows, the columns of a support are well conditioned, and more would overshoot."""
_FLAT = 1e-4
"""Equations count as inconsistent once the gradient is this share of the residual."""


@part
def _add_product(out: Vector, to: Places, values: Vector, v: Vector, origin: Places) -> None:
    for entry in range(len(values)):
        out[to[entry]] += values[entry] * v[origin[entry]]


@part
def _restart(side: Table) -> None:
    point, anchor, latest = side[POINT], side[ANCHOR], side[LATEST]
    for i in range(len(point)):
        point[i] = anchor[i] = latest[i]


@part
def _reflect(side: Table, pull: float) -> None:
    """Go on to 2·Tz − z, pulled towards the anchor."""
    point, anchor, latest, reflected = side[POINT], side[ANCHOR], side[LATEST], side[REFLECTED]
    for i in range(len(point)):
        reflected[i] = 2 * latest[i] - point[i]
        point[i] = reflected[i] + pull * (anchor[i] - reflected[i])


@part
def _find_level(v: Vector, u: Vector, budget: float, level: float, is_folded: bool) -> float:
    """Solve Σ u_i·(|v_i| − level·u_i)₊ = budget by Newton's method, which ends exactly.

    A folded last row has a known sign, so its term is linear.
    """
    last = len(v) - 1
    for _ in range(_MOST_NEWTON_STEPS):
        total, slope = is_folded * u[last] * v[last], is_folded * u[last] ** 2
        for i in range(last):
            weight = u[i] * (abs(v[i]) > level * u[i])
            total += weight * abs(v[i])
            slope += weight * weight
        old, level = level, max((total - budget) / slope, 0.0) if slope else 0.0
        if abs(level - old) <= 1e-14 * old:
            break
    return level


@kernel
def advance(
    rows: Places,
    columns: Places,
    values: Vector,
    primal: Table,
    dual: Table,
    memory: Vector,
    balance: float,
    clips: bool,
    nonneg: bool,
    budget: float,
    age: int,
    until: int,
) -> tuple[int, bool, float, float]:
    """Take steps with τ = balance and σ = 1/balance, from this age of a run until that one.

    λ is clipped at a level (p = 1) or shrunk by it (p = ∞). With a positive `budget`, the level is
    such that what exceeds it sums to that. Return the age, whether the run should end, and the
    squared distances that x and λ have covered in it.
    """
    x, new_x, costs, folded = primal[POINT], primal[LATEST], primal[WEIGHT], primal[GIVEN]
    lam, new_lam, u, y = dual[POINT], dual[LATEST], dual[WEIGHT], dual[GIVEN]
    last, sigma, level, is_over = len(lam) - 1, 1 / balance, memory[LEVEL], False
    reach = math.inf if nonneg else 1.0
    if not age:
        _restart(primal)
        _restart(dual)
    while age < until and not is_over:
        pull, price = 1 / (age + 2), lam[last]
        for j in range(len(x)):
            new_x[j] = price * folded[j]
        _add_product(new_x, columns, values, lam, rows)
        for j in range(len(x)):
            v, threshold = x[j] + balance * new_x[j], balance * costs[j]
            new_x[j] = v - min(max(v, -reach * threshold), threshold)
        _reflect(primal, pull)

        for i in range(last):
            new_lam[i] = 0.0
        new_lam[last] = dot(folded, primal[REFLECTED], len(x))
        _add_product(new_lam, rows, values, primal[REFLECTED], columns)
        for i in range(len(lam)):
            new_lam[i] = lam[i] + sigma * (y[i] - new_lam[i])
        if budget > 0:
            level = _find_level(new_lam, u, budget, level, clips)
        for i in range(last):
            clipped = min(max(new_lam[i], -level * u[i]), level * u[i])
            new_lam[i] = clipped if clips else new_lam[i] - clipped
        new_lam[last] = clips * level * u[last]
        _reflect(dual, pull)

        age += 1
        if age == 1 or age % _CHECK == 0:
            energy = sigma * distance(primal[REFLECTED], new_x)
            move = math.sqrt(energy + balance * distance(dual[REFLECTED], new_lam))
            if age == 1:
                memory[FIRST_MOVE] = move
            else:
                stalled = memory[LAST_MOVE] < move < _NECESSARY * memory[FIRST_MOVE]
                is_over = stalled or not move > _SUFFICIENT * memory[FIRST_MOVE]
            memory[LAST_MOVE] = move
    memory[LEVEL] = level
    return age, is_over, distance(new_x, primal[ANCHOR]), distance(new_lam, dual[ANCHOR])


@kernel
def descend(
    rows: Places,
    columns: Places,
    values: Vector,
    unknowns: Table,
    equations: Table,
    floor: float,
    most: int,
) -> tuple[int, bool]:
    """Take conjugate-gradient steps on ‖M·z − f‖₂, for M = the entries + left·rightᵀ.

    The lines of `unknowns` are z, right, the direction and the gradient, and the last two start as
    zeros. Those of `equations` are f − M·z, left, and room for a product. Return the steps, and
    whether the residual has fallen to `floor`, or can fall no further.
    """
    z, right, direction, gradient = unknowns[0], unknowns[1], unknowns[2], unknowns[3]
    residual, left, image = equations[0], equations[1], equations[2]
    n, m = len(z), len(residual)
    old = dot(gradient, gradient, n)
    for step in range(most):
        share = dot(left, residual, m)
        for j in range(n):
            gradient[j] = share * right[j]
        _add_product(gradient, columns, values, residual, rows)
        new, misfit = dot(gradient, gradient, n), dot(residual, residual, m)
        if not (misfit > floor**2 and new > _FLAT**2 * misfit):
            return step, True
        share, old = new / old if old else 0.0, new
        for j in range(n):
            direction[j] = gradient[j] + share * direction[j]
        share = dot(right, direction, n)
        for i in range(m):
            image[i] = share * left[i]
        _add_product(image, rows, values, direction, columns)
        length = new / dot(image, image, m)
        add_multiple(z, length, direction, n)
        add_multiple(residual, -length, image, m)
    return most, False


@kernel
def polish(
    rows: Places,
    columns: Places,
    values: Vector,
    primal: Table,
    dual: Table,
    stride: float,
    nonneg: bool,
    age: int,
    until: int,
) -> None:
    """Take accelerated shrinkage steps on Σ cost·|x| − ⟨λ₀, M·x⟩ + ‖M·(x − x₀)‖²/(2·stride).

    x₀ and λ₀ are the anchors. At the least, λ = λ₀ − M·(x − x₀)/stride meets its constraints, with
    equality where x₀ is large. The dense row is not used.
    """
    x, anchor, latest, work = primal[POINT], primal[ANCHOR], primal[LATEST], primal[REFLECTED]
    lam, first_lam, costs = dual[LATEST], dual[ANCHOR], primal[WEIGHT]
    reach = math.inf if nonneg else 1.0
    if not age:
        _restart(primal)
        _restart(dual)
    for step in range(age, until):
        for j in range(len(x)):
            work[j] = 0.0
        _add_product(work, columns, values, lam, rows)
        momentum = min(step / (step + 3), _MOST_MOMENTUM)
        for j in range(len(x)):
            v, threshold = x[j] + stride * work[j], stride * costs[j]
            new = v - min(max(v, -reach * threshold), threshold)
            x[j], latest[j] = new + momentum * (new - latest[j]), new
            work[j] = (anchor[j] - x[j]) / stride
        for i in range(len(lam)):
            lam[i] = first_lam[i]
        _add_product(lam, rows, values, work, columns)
