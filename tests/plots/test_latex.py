import shutil
import subprocess

import pandas as pd
import pytest

from recovery import plots


@pytest.mark.parametrize(
    ("text", "form"),
    [
        ("ℓ₁ ≤ ε", r"\ensuremath{\ell}\ensuremath{_1} \ensuremath{\leq} \ensuremath{\varepsilon}"),
        ("Aᵀ", r"A\textsuperscript{T}"),
        ("ℝ", r"\ensuremath{\mathbf{R}}"),
        ("e\u0301ßa", r"{\'e}{\ss}a"),
        ("x\u0302 β\u0302", r"\^{x} \ensuremath{\hat{\mbox{\ensuremath{\beta}}}}"),
        ("ș", r"\textcommabelow{s}"),
        ("ą", r"{\fontencoding{T1}\selectfont\k{a}}"),
        ("中ж\x00", "{[}U+4E2D]{[}U+0436]{[}U+0000]"),
    ],
)
def test_text_becomes_commands_that_need_no_package(text, form):
    lines = plots.to_latex(pd.DataFrame({text: [text]})).splitlines()
    assert lines[2] == lines[4] == rf"{form} \\"


@pytest.mark.full
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_character_compiles(tmp_path):
    codes = [*range(0x3400), *range(0xFB00, 0x10000), *range(0x1D400, 0x1D800), 0x1F600]
    cells = [f"{chr(code)}a{chr(code)}\u0302" for code in codes]
    tables = (pd.DataFrame({"a": cells[i : i + 40]}) for i in range(0, len(cells), 40))
    # The three rules stand in for booktabs, which a small installation lacks.
    rules = "".join(rf"\let\{name}rule\hline" for name in ("top", "mid", "bottom"))
    body = "\n\n".join(map(plots.to_latex, tables))
    source = rf"\documentclass{{article}}{rules}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "table.tex").write_text(source, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "table.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    log = (tmp_path / "table.log").read_text(errors="replace").splitlines()
    assert [line for line in log if line.startswith(("!", "Missing character"))] == []
    assert done.returncode == 0
