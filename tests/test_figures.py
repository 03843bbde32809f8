"""Every figure script runs at a tiny size, and its saved table says what the gallery says."""

import runpy
import sys

import pandas as pd
import pytest
from support.checks import ROOT

from recovery import plots, theory

SCRIPTS = sorted(
    path for path in (ROOT / "experiments").glob("*.py") if path.stem not in ("benchmark", "common")
)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_a_tiny_run(script, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr(sys, "argv", [str(script), "--tiny", "--jobs", "0", "--out", str(tmp_path)])
    runpy.run_path(str(script), run_name="__main__")
    assert sorted(path.suffix for path in tmp_path.glob("*.*")) == [".csv", ".pdf", ".png"]
    tiny, full = (
        pd.read_csv(folder / f"{script.stem}.csv") for folder in (tmp_path, ROOT / "figures")
    )
    assert list(tiny.columns) == list(full.columns)
    assert f"{script.stem}.png" in (ROOT / "docs/gallery.md").read_text()


def test_the_saved_transition_follows_donoho_and_tanner():
    line = plots.transitions(pd.read_csv(ROOT / "figures/phase_transition.csv"))
    line = line[(line.decoder == "l1") & line.undersampling.between(0.2, 0.8)]
    assert len(line) == 7
    assert line.sparsity.tolist() == pytest.approx(
        theory.donoho_tanner(line.undersampling), abs=0.03
    )


def test_the_folder_stays_small():
    assert sum(path.stat().st_size for path in (ROOT / "figures").rglob("*.*")) < 10**7
