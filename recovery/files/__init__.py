"""Read arrays as other programs save them, and write them at full precision.

>>> import pathlib, tempfile
>>> folder = tempfile.TemporaryDirectory()
>>> path = pathlib.Path(folder.name, "problem.mat")
>>> save(path, {"A": [[1, 2], [3, 4]], "y": [5, 6]})
>>> load(path, "A")
array([[1., 2.],
       [3., 4.]])
>>> folder.cleanup()
"""

from recovery.files._load import load
from recovery.files._save import save

__all__ = ["load", "save"]
