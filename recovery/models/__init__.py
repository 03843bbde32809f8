"""Families of supports: all sets of k coordinates, unions of blocks, and rooted subtrees."""

from recovery.models._block import Block, Sparse
from recovery.models._protocol import Model
from recovery.models._tree import Tree, tree_cover
from recovery.models._wavelet import WaveletTree, tree_to_wavelet, wavelet_to_tree

__all__ = [
    "Block",
    "Model",
    "Sparse",
    "Tree",
    "WaveletTree",
    "tree_cover",
    "tree_to_wavelet",
    "wavelet_to_tree",
]
