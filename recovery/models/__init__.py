"""Families of supports: all sets of k coordinates, unions of blocks, and rooted subtrees."""

from recovery.models._block import Block, Sparse
from recovery.models._protocol import Model
from recovery.models._tree import Tree

__all__ = ["Block", "Model", "Sparse", "Tree"]
