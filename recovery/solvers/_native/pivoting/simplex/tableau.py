"""A primal simplex method with long steps, on a dense tableau.

It minimises f(v) + μ·h(v) over v = (z, u) with u = b − Mᵀz. Both f and h charge each variable by
its size, at one rate above 0 and another below. So every point is feasible, and a step may pass
many kinks (Barrodale and Roberts, 1973). A nonbasic variable need not be at 0, so any z is a start.
Given an aim for h, the method then moves μ from one breakpoint to the next until h meets it.

Each variable has a column of the table `slots`, the nonbasic ones first. T[k, i] is how fast the
i-th basic variable moves with the k-th nonbasic one.
"""

import math

from recovery._arrays.kernels import Table, Vector, add_multiple, dot, kernel, part

# The rows of `slots` that follow a variable. Its side is ±1, or 0 if it is nonbasic and at 0.
NAME, VALUE, SIDE, F_ABOVE, F_BELOW, H_ABOVE, H_BELOW = range(7)
# How fast f and h grow through the basic variables, as a nonbasic one does.
F_SLOPE, H_SLOPE = 7, 8
_LENGTH, _DISTANCE, _OPEN, _JUMP = range(9, 13)
SLOT_ROWS, SPARE_ROWS = 13, 3

# The entries of `state`. The search for μ has its bracket, its stride and a count of its turns.
MU, AIM, CEILING, STEPS, EDGE, LOW, HIGH, STRIDE, TURNS = range(9)
PAUSED, SOLVED, AT_CEILING, FAILED = range(4)

_FLAT = 1e-9
"""A slope below this share of a variable's own cost is no reason to move it."""
_NOISE = 1e-13
"""The rounding in an entry of T, as a share of the length of its edge."""
_LEAST_PIVOT = 1e-11
"""The same share, for an entry that is safe to divide by."""
_PLAIN_TURNS, _LONGEST_STRIDE = 6, 0.25
"""After so many breakpoints μ skips ahead, by at most this share of itself."""


@part
def _update_and_price(T: Table, slots: Table, spare: Table, q: int, i: int) -> None:
    """Exchange nonbasic q for basic i, if i ≥ 0. The same pass measures every edge anew."""
    width, height = T.shape
    pivot_row, f, h = spare[0], spare[1], spare[2]
    inverse = 0.0
    if i >= 0:
        inverse = 1 / T[q, i]
        for j in range(height):
            pivot_row[j], T[q, j] = T[q, j], 0.0
        pivot_row[i], T[q, i] = 1.0, -1.0
        for j in range(F_SLOPE):
            slots[j, q], slots[j, width + i] = slots[j, width + i], slots[j, q]
    basic = slots[:, width:]
    for j in range(height):
        above = basic[SIDE, j] > 0
        f[j] = basic[F_ABOVE, j] if above else -basic[F_BELOW, j]
        h[j] = basic[H_ABOVE, j] if above else -basic[H_BELOW, j]
    for k in range(width):
        row, factor = T[k], 0.0
        if i >= 0:
            factor, row[i] = row[i] * inverse, 0.0
        square, f_slope, h_slope = 1.0, 0.0, 0.0
        for j in range(height):
            entry = row[j] - factor * pivot_row[j]
            row[j] = entry
            square += entry * entry
            f_slope += entry * f[j]
            h_slope += entry * h[j]
        slots[_LENGTH, k], slots[F_SLOPE, k], slots[H_SLOPE, k] = square**0.5, f_slope, h_slope


@part
def _slopes(slots: Table, k: int, way: float) -> tuple[float, float]:
    """Return how fast f and h grow as nonbasic k moves up (way = 1) or down (way = −1)."""
    side = slots[SIDE, k] if slots[SIDE, k] != 0 else way
    f = slots[F_ABOVE, k] if side > 0 else -slots[F_BELOW, k]
    h = slots[H_ABOVE, k] if side > 0 else -slots[H_BELOW, k]
    return way * (slots[F_SLOPE, k] + f), way * (slots[H_SLOPE, k] + h)


@part
def _steepest_edge(slots: Table, width: int, mu: float) -> tuple[int, float, float]:
    """Return the slot, the way and the slope of the steepest descent; the slot is −1 if none."""
    q, best_way, best_slope, best = -1, 0.0, 0.0, 0.0
    for k in range(width):
        way = -1.0 if slots[F_SLOPE, k] + mu * slots[H_SLOPE, k] > 0 else 1.0
        f, h = _slopes(slots, k, way)
        if slots[SIDE, k] != 0 and f + mu * h > 0:
            way, f, h = -way, -f, -h
        slope, length = f + mu * h, slots[_LENGTH, k]
        flat = _FLAT * (slots[F_ABOVE, k] + mu * slots[H_ABOVE, k]) + _NOISE * mu * length
        if slope < best * length and slope < -flat:
            q, best_way, best_slope, best = k, way, slope, slope / length
    return q, best_way, best_slope


@part
def _next_breakpoint(slots: Table, width: int, sense: float) -> tuple[int, float, float, float]:
    """Return the first edge to turn flat as μ rises (sense = 1) or falls: slot, way, μ, |h′|."""
    q, best_way, first, rate = -1, 0.0, math.inf, 0.0
    for k in range(width):
        way = -1.0 if sense * slots[H_SLOPE, k] > 0 else 1.0
        for _ in range(2):
            f, h = _slopes(slots, k, way)
            h *= -sense
            if h > _LEAST_PIVOT * slots[_LENGTH, k] and f < first * h:
                q, best_way, first, rate = k, way, f / h, h
            way = -way
    return q, best_way, sense * first, rate


@part
def _line_search(edge: Vector, slots: Table, q: int, way: float, slope: float, mu: float) -> int:
    """Return the basic variable at whose kink the slope turns, or −1. Record every distance."""
    height = len(edge)
    basic, least = slots[:, slots.shape[1] - height :], _LEAST_PIVOT * slots[_LENGTH, q]
    distances, open_, jumps = slots[_DISTANCE], slots[_OPEN], slots[_JUMP]
    count = 0
    for j in range(height):
        rate = -way * edge[j] * basic[SIDE, j]
        # Among variables at 0, the small addend puts the largest pivot first.
        distance = (abs(basic[VALUE, j]) + 1e-30) / rate
        distances[j] = distance if rate > least else math.inf
        kink = basic[F_ABOVE, j] + basic[F_BELOW, j] + mu * (basic[H_ABOVE, j] + basic[H_BELOW, j])
        open_[count], jumps[count] = distance, rate * kink
        count += rate > least
    # A weighted median, by quickselect without branches.
    cut = -1.0
    while count:
        cut, before, at, nearer = open_[count // 2], 0.0, 0.0, 0
        for j in range(count):
            jump = jumps[j]
            before += jump if open_[j] < cut else 0.0
            at += jump if open_[j] == cut else 0.0
            nearer += open_[j] < cut
        keep = -1.0
        if not nearer or slope + before < 0:
            keep, slope = 1.0, slope + before + at
            if slope >= 0:
                break
        kept = 0
        for j in range(count):
            distance = open_[j]
            open_[kept], jumps[kept] = distance, jumps[j]
            kept += keep * (distance - cut) > 0
        count = kept
    i, largest = -1, 0.0
    for j in range(height):
        if distances[j] == cut and abs(edge[j]) > largest:
            i, largest = j, abs(edge[j])
    return i


@part
def _move(edge: Vector, slots: Table, q: int, way: float, length: float) -> None:
    """Go along an edge, and change the side of each variable that passes its kink."""
    start = slots.shape[1] - len(edge)
    values, sides, distances = slots[VALUE, start:], slots[SIDE, start:], slots[_DISTANCE]
    for j in range(len(edge)):
        values[j] += way * length * edge[j]
        sides[j] *= -1.0 if distances[j] < length else 1.0
    slots[VALUE, q] += way * length
    if slots[SIDE, q] == 0:
        slots[SIDE, q] = way


@part
def _misfit(slots: Table, values: Vector) -> float:
    """Return h, as the linear function that it is while no variable changes its side."""
    total = 0.0
    for k in range(len(values)):
        total += values[k] * (slots[H_ABOVE, k] if slots[SIDE, k] > 0 else -slots[H_BELOW, k])
    return total


@part
def _skip_ahead(state: Vector, mu: float, sense: float) -> float:
    """Return the μ to try after the breakpoint `mu`: by growing strides, and then by bisection."""
    state[LOW if sense > 0 else HIGH] = mu
    state[TURNS] += 1
    if state[TURNS] <= _PLAIN_TURNS:
        return mu
    stride = 2 * state[STRIDE] + abs(mu - state[MU]) / mu
    state[STRIDE] = stride = stride if stride < _LONGEST_STRIDE else _LONGEST_STRIDE
    room = (state[HIGH] - state[LOW]) / 2
    return mu + sense * (0.0 if room < 0 else room if room < stride * mu else stride * mu)


@kernel
def pivot(T: Table, slots: Table, spare: Table, state: Vector, most: int) -> int:
    """Take at most so many steps, and return the reason to stop. An aim below 0 means none."""
    width = T.shape[0]
    q = i = most - most - 1  # Not a literal, for which Numba would compile each part again.
    while True:
        _update_and_price(T, slots, spare, q, i)
        if most == 0:
            return PAUSED
        most -= 1
        mu, to_aim = state[MU], math.inf
        q, way, slope = _steepest_edge(slots, width, mu)
        if q < 0:
            if state[AIM] < 0:
                return SOLVED
            excess = _misfit(slots, slots[VALUE]) - state[AIM]
            sense = 1.0 if excess > 0 else -1.0
            q, way, mu, rate = _next_breakpoint(slots, width, sense)
            if mu > state[CEILING]:
                state[MU] = max(state[CEILING], state[MU])
                return AT_CEILING
            if not mu > 0:
                return FAILED
            to_aim, state[MU] = abs(excess) / rate, _skip_ahead(state, mu, sense)
        state[STEPS] += 1
        i = _line_search(T[q], slots, q, way, slope, mu)
        to_kink = slots[_DISTANCE, i] if i >= 0 else math.inf
        to_zero = abs(slots[VALUE, q]) if slots[SIDE, q] == -way else math.inf
        length = min(to_aim, min(to_kink, to_zero))
        if not length < math.inf:
            return FAILED
        _move(T[q], slots, q, way, length)
        if length == to_aim:
            state[MU], state[EDGE] = mu, q
            return SOLVED
        stopped, i = (q, -1) if length == to_zero else (width + i, i)
        slots[VALUE, stopped] = slots[SIDE, stopped] = 0.0


@kernel
def read(
    M: Table, b: Vector, T: Table, slots: Table, spare: Table, mu: float, q: int, aim: float,
    v: Vector, dual: Vector,
) -> None:  # fmt: skip
    """Write the point of this basis for another b, and the multiplier of each u.

    Both are refined against M itself. If q ≥ 0, that nonbasic variable moves so that h = aim.
    """
    width, height = T.shape
    names, values, u, errors = slots[NAME], slots[_OPEN], v[width:], spare[0]
    basic = values[width:]
    for k in range(width + height):
        values[k] = v[int(names[k])] = slots[VALUE, k]
        if names[k] >= width:
            dual[int(names[k]) - width] = (
                -slots[F_SLOPE, k] - mu * slots[H_SLOPE, k]
                if k < width
                else spare[1, k - width] + mu * spare[2, k - width]
            )
    for j in range(height):
        u[j], errors[j], name = b[j], 0.0, int(names[width + j])
        if name < width:
            errors[j] = dot(M[name], dual, height) - spare[1, j] - mu * spare[2, j]
    for k in range(width):
        add_multiple(u, -v[k], M[k], height)
    for j in range(height):
        basic[j] = v[int(names[width + j])]
    for k in range(width):
        if names[k] >= width:
            add_multiple(basic, values[k] - v[int(names[k])], T[k], height)
            dual[int(names[k]) - width] += dot(T[k], errors, height)
    if q >= 0:
        shift = (aim - _misfit(slots, values)) / _slopes(slots, q, 1.0)[1]
        values[q] += shift
        add_multiple(basic, shift, T[q], height)
    for k in range(width + height):
        v[int(names[k])] = values[k]
