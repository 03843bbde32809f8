"""Shrinkage with Barzilai–Borwein steps, which is quick where the support is well conditioned."""

from recovery._arrays.types import Array
from recovery.solvers._native.first_order.span import NOISE, Span, State


class Spectral:
    """Minimises ‖x‖₁ − ⟨λ₀, Bx⟩ + Σ weight_i·(target − Bx)_i²/(2·threshold).

    Its dual vector is λ = λ₀ + weight·(target − Bx)/threshold. Given a state that meets this
    equation, the changes of Bx are enough to follow it.
    """

    def __init__(
        self, span: Span, state: State, threshold: float, curvature: float, weight: Array | float
    ) -> None:
        self.span, self.latest, self.threshold = span, state, threshold
        self._curvature, self._weight = curvature, weight

    def step(self) -> State:
        """Advance, and return the new state."""
        span, old = self.span, self.latest
        x = span.advance(old.x, old.correlation, self.threshold / self._curvature)
        image = span.apply(x)
        change = image - old.image
        pull = self._weight * change
        dual = old.dual - pull / self.threshold
        self.latest = State(x, image, dual, span.correlate(dual))
        energy, response = span.energy(x - old.x), float(change @ pull)
        if min(energy, response) > NOISE:
            self._curvature = response / energy
        return self.latest

    def rescale(self, factor: float) -> None:
        """Multiply the threshold, where λ₀ = 0."""
        state = self.latest
        self.threshold *= factor
        self.latest = state._replace(
            dual=state.dual / factor, correlation=state.correlation / factor
        )
