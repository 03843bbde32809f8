"""The papers' formulas: numbers in, numbers out.

`*_rows` is a size that suffices, and `min_*` one that is necessary. Where a paper hides a constant,
the function takes it as `constant` and returns an `OrderOfGrowth`, in which every logarithm counts
as at least 1. All other values are exact.

The papers go by their authors' initials: AGR is Allen-Zhu, Gelashvili and Razenshteyn; F is
Foucart; IR is Indyk and Razenshteyn; KW is Krahmer and Ward; and MN is Morgan and Nelson.
"""

from recovery.theory._arguments import OrderOfGrowth
from recovery.theory._binary_size import binary_size
from recovery.theory._constants import (
    expander_error_constants,
    model_error_constants,
    reduction_constant,
    rip_error_constants,
    sidelnikov_bound,
    welch_bound,
)
from recovery.theory._embedding_sizes import (
    cauchy_rows,
    golomb_rows,
    golomb_weil_rows,
    incoherent_rows,
    johnson_lindenstrauss_rows,
    las_vegas_distortion,
    las_vegas_rows,
    low_rank_rows,
    mask_column_sparsity,
    masked_rows,
    min_fourth_moment_rows,
    min_linear_embedding_rows,
    reduction_rows,
    sparse_points_rows,
)
from recovery.theory._lp_sizes import (
    binary_column_sparsity,
    binary_rows,
    gaussian_rows,
    min_column_sparsity,
    min_column_sparsity_at_optimal_rows,
    min_nonnegative_rows,
    min_recovery_rows,
    min_rows,
)
from recovery.theory._model_sizes import (
    block_column_sparsity,
    block_rows,
    max_block_sets,
    max_tree_sets,
    min_block_rows,
    min_model_rows,
    min_rows_at_column_sparsity,
    min_tree_rows,
    sparsified_column_sparsity,
    tree_column_sparsity,
    tree_rows,
)
from recovery.theory._norms import (
    block_norm,
    cauchy_median,
    interpolation_norm,
    stable_median,
    tail_norm,
)
from recovery.theory._transition import donoho_tanner

__all__ = [
    "OrderOfGrowth",
    "binary_column_sparsity",
    "binary_rows",
    "binary_size",
    "block_column_sparsity",
    "block_norm",
    "block_rows",
    "cauchy_median",
    "cauchy_rows",
    "donoho_tanner",
    "expander_error_constants",
    "gaussian_rows",
    "golomb_rows",
    "golomb_weil_rows",
    "incoherent_rows",
    "interpolation_norm",
    "johnson_lindenstrauss_rows",
    "las_vegas_distortion",
    "las_vegas_rows",
    "low_rank_rows",
    "mask_column_sparsity",
    "masked_rows",
    "max_block_sets",
    "max_tree_sets",
    "min_block_rows",
    "min_column_sparsity",
    "min_column_sparsity_at_optimal_rows",
    "min_fourth_moment_rows",
    "min_linear_embedding_rows",
    "min_model_rows",
    "min_nonnegative_rows",
    "min_recovery_rows",
    "min_rows",
    "min_rows_at_column_sparsity",
    "min_tree_rows",
    "model_error_constants",
    "reduction_constant",
    "reduction_rows",
    "rip_error_constants",
    "sidelnikov_bound",
    "sparse_points_rows",
    "sparsified_column_sparsity",
    "stable_median",
    "tail_norm",
    "tree_column_sparsity",
    "tree_rows",
    "welch_bound",
]
