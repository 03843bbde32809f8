"""Folders written in format version 1 must open, and resume, in every later release."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from recovery import plots, studies

CALLS = {
    "constants": {"matrix": "devore", "options": {"q": 5, "degree": 1}, "k": 1, "p": 2},
    "phase": {"n": 20, "undersampling": 0.5, "sparsity": [0.2, 0.9], "decoder": ["l1", "omp"]},
    "compare": {"solvers": "native", "n": 16, "p": 2},
}


@pytest.mark.parametrize("name", CALLS)
def test_format_1(name, tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "format_1" / name, tmp_path / name)
    stored = studies.load(folder)
    assert len(stored) == len((folder / "results.csv").read_text().splitlines()) - 1
    assert len(plots.summarise(stored))
    grown = getattr(studies, name)(**CALLS[name], trials=2, jobs=0, out=folder)
    assert len(grown) > len(stored)
    kept = grown[grown.trial == 0].reset_index(drop=True)
    pd.testing.assert_frame_equal(kept, stored, check_dtype=False, check_exact=True)
