import numpy as np


class Intervals:
    """A user's model: runs of three neighbours."""

    n, k = 15, 3

    def supports(self):
        return (np.arange(i, i + 3) for i in range(13))

    def count(self):
        return 13

    def contains(self, support):
        return np.ptp(support) < 3

    def sample(self, rng=None):
        return np.random.default_rng(rng).integers(13) + np.arange(3)

    def project(self, x, p=1):
        best = max(self.supports(), key=lambda S: np.linalg.norm(x[S], p))
        return np.where(np.isin(np.arange(15), best), x, 0)
