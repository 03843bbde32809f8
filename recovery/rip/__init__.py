"""What can be proven, or witnessed, about a given matrix.

Vectors are real if A is real, and complex if A is complex. An operator is made explicit, up to
2²⁶ entries. Most functions visit every pair of columns, a block at a time. Only the search for a
null-space proof holds n×n arrays, and it is left out where A is large.
"""

from recovery.rip._all_signals import guarantee
from recovery.rip._distortion import Distortion, distortion
from recovery.rip._expansion import Expansion, expansion, generalised_expansion
from recovery.rip._frames import coherence, design_embedding, frame_potential
from recovery.rip._guarantee import Guarantee
from recovery.rip._instances import worst_instance
from recovery.rip._limit import SparsityLimit, sparsity_limit
from recovery.rip._one_support import SupportGuarantee, guarantee_for
from recovery.rip._trials import Instance
from recovery.rip._witnesses import Witness, worst_noise, worst_null_vector
from recovery.theory import sidelnikov_bound, welch_bound

__all__ = [
    "Distortion",
    "Expansion",
    "Guarantee",
    "Instance",
    "SparsityLimit",
    "SupportGuarantee",
    "Witness",
    "coherence",
    "design_embedding",
    "distortion",
    "expansion",
    "frame_potential",
    "generalised_expansion",
    "guarantee",
    "guarantee_for",
    "sidelnikov_bound",
    "sparsity_limit",
    "welch_bound",
    "worst_instance",
    "worst_noise",
    "worst_null_vector",
]
