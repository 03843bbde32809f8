"""Folders written in each version of the format must open, and resume, in every later release."""

import itertools
import math
import shutil
from pathlib import Path

import pandas as pd
import pytest

from recovery import plots, studies
from recovery.cli import main

STORED = Path(__file__).parents[1] / "stored" / "studies"
CALLS = {
    "constants": {"matrix": "devore", "options": {"q": 5, "degree": 1}, "k": 1, "p": 2},
    "phase": {"n": 20, "undersampling": 0.5, "sparsity": [0.2, 0.9], "decoder": ["l1", "omp"]},
    "compare": {"solvers": "native", "n": 16, "p": 2},
}


GROWING = {"matrix": "gaussian", "m": [8, 10], "n": 11, "k": [1, 2], "p": 2, "draws": 2}


def copied(version, name, tmp_path):
    return shutil.copytree(STORED / f"format_{version}" / name, tmp_path / name)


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


NAMES = ["=x", "'=x", "''@x", "'x", "-1"]


def echo(rng, name):
    return {"+same": name, "negative": -rng.random()}


def marks(folder, trials=1):
    grid, outputs = {"name": NAMES}, ["+same", "negative"]
    return studies.run(echo, grid, outputs, trials=trials, jobs=0, out=folder)


@pytest.mark.parametrize("version", [1, 3])
def test_stored_text_with_a_formulas_marks_opens_whole_and_resumes_shielded(version, tmp_path):
    folder = copied(version, "marks", tmp_path)
    stored = studies.load(folder)
    assert stored.name.tolist() == stored["+same"].tolist() == NAMES
    grown = marks(folder, trials=2)
    assert grown.seconds[::2].tolist() == stored.seconds.tolist()
    pd.testing.assert_frame_equal(studies.load(folder), grown, check_exact=True)
    assert studies.load(folder).attrs == grown.attrs
    assert grown.attrs["format_version"] == 3
    raw = pd.read_csv(folder / "results.csv")
    assert raw.name[::2].tolist() == ["'=x", "''=x", "'''@x", "'x", "'-1"]
    assert "'+same" in raw
    assert (raw.negative < 0).all()


@pytest.mark.parametrize("stops", [[0], [1], [2], [1, 1], [1, 0], [2, 1]])
def test_a_migration_may_be_interrupted_before_any_write(stops, tmp_path, monkeypatch):
    folder = copied(1, "marks", tmp_path)
    stored, replace = studies.load(folder), Path.replace
    for stop in stops:
        writes = itertools.count()

        def interrupted(path, target, writes=writes, stop=stop):
            if next(writes) == stop:
                raise KeyboardInterrupt
            return replace(path, target)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", interrupted)
            with pytest.raises(KeyboardInterrupt):
                marks(folder)
        pd.testing.assert_frame_equal(studies.load(folder), stored, check_exact=True)
    pd.testing.assert_frame_equal(marks(folder), stored, check_exact=True)
    pd.testing.assert_frame_equal(studies.load(folder), stored, check_exact=True)


def test_a_folder_keeps_its_version_until_an_output_needs_the_shield(tmp_path):
    values = ["'x", -1.5e-7, -math.inf, -3, "'=x", "-2+3", "@a"]

    def grow(size):
        grid = {"a": range(-1, size - 1)}
        table = studies.run(lambda rng, a: {"b": values[a + 1]}, grid, ["b"], jobs=0, out=tmp_path)
        pd.testing.assert_frame_equal(studies.load(tmp_path), table)
        return table.attrs["format_version"], table.b.tolist()

    plain = ["'x", "-1.5e-07", "-inf", "-3"]
    assert grow(4) == (1, plain)
    assert grow(7) == grow(7) == (3, [*plain, *values[4:]])
    raw = pd.read_csv(tmp_path / "results.csv")
    assert (raw.a[0], raw.b.tolist()) == (-1, [*plain, "''=x", "'-2+3", "'@a"])


@pytest.mark.full
def test_a_phase_study_of_format_1_with_such_a_label_plots_and_resumes(tmp_path):
    folder = copied(1, "phase_marks", tmp_path)
    call = CALLS["phase"] | {"decoder": {"'=x": "omp", "=ℓ1": "l1"}}
    assert main(["plot", str(folder)]) == 0
    assert r"=\ensuremath{\ell}1" in (folder / "phase.tex").read_text()
    studies.phase(**call, trials=2, jobs=0, out=folder)
    assert studies.load(folder).decoder.tolist() == 4 * ["'=x"] + 4 * ["=ℓ1"]
