"""Transforms D under which a signal is sparse, to pass as `transform=`.

A number scales a transform, and a sum stacks the rows, so that the norms add:

>>> D = 0.5 * total_variation((4, 4)) + wavelets((4, 4), "haar")
>>> D.shape
(48, 16)
"""

from recovery.transforms._differences import differences
from recovery.transforms._total_variation import total_variation
from recovery.transforms._transform import Transform
from recovery.transforms._wavelets import wavelets

__all__ = ["Transform", "differences", "total_variation", "wavelets"]
