"""Folders written in each version of the format must open, and resume, in every later release."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from recovery import plots, studies
from recovery.cli import main

CALLS = {
    "constants": {"matrix": "devore", "options": {"q": 5, "degree": 1}, "k": 1, "p": 2},
    "phase": {"n": 20, "undersampling": 0.5, "sparsity": [0.2, 0.9], "decoder": ["l1", "omp"]},
    "compare": {"solvers": "native", "n": 16, "p": 2},
}


GROWING = {"matrix": "gaussian", "m": [8, 10], "n": 11, "k": [1, 2], "p": 2, "draws": 2}


def copied(version, name, tmp_path):
    return shutil.copytree(Path(__file__).parent / f"format_{version}" / name, tmp_path / name)


@pytest.mark.parametrize(
    ("version", "name", "call"),
    [*((1, *item) for item in CALLS.items()), (2, "constants", GROWING)],
)
def test_a_stored_folder_opens_and_resumes(version, name, call, tmp_path):
    folder = copied(version, name, tmp_path)
    stored = studies.load(folder)
    assert len(stored) == len((folder / "results.csv").read_text().splitlines()) - 1
    assert len(plots.summarise(stored))
    grown = getattr(studies, name)(**call, trials=version + 1, jobs=0, out=folder)
    assert len(grown) > len(stored)
    kept = grown[grown.trial < version].reset_index(drop=True)
    pd.testing.assert_frame_equal(kept, stored, check_dtype=False, check_exact=True)
    assert studies.load(folder).attrs["format_version"] == version


def test_format_1_keeps_its_own_proofs(tmp_path, capsys):
    folder = copied(1, "constants", tmp_path)
    stored, lines = studies.load(folder), (folder / "results.csv").read_text().splitlines(True)
    (folder / "results.csv").write_text("".join(lines[:2]))
    old = studies.constants(**CALLS["constants"], trials=1, jobs=0, out=folder)
    same = ["tail", "eps", "bound", "c1", "c2", "proven_c1", "proven_c2"]
    pd.testing.assert_frame_equal(old[same][:3], stored[same][:3], check_dtype=False, rtol=1e-3)
    assert old.c2.max() == pytest.approx(stored.c2.max(), rel=1e-3)

    labels = plots.plot_constants(old).get_legend_handles_labels()[1]
    assert "the paper's theorem" in labels
    assert not any("proven" in label for label in labels)
    assert main(["plot", str(folder)]) == 0
    assert "the paper's theorem alone" in capsys.readouterr().out

    new = studies.constants(**CALLS["constants"], trials=1, jobs=0)
    both = plots.summarise(pd.concat([old, new])).iloc[0]
    assert both["c1 proven"] == new.proven_c1[0] < stored.proven_c1[0] / 10
    assert both["c1 theorem"] == pytest.approx(stored.proven_c1[0])
