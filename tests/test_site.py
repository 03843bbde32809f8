"""The site: its reference against the public names, and its translation of plain text."""

import html
import importlib
import inspect
import re
import subprocess
import sys
from types import SimpleNamespace

import pytest
from support import api
from support.checks import ROOT

DOCS = ROOT / "docs"


@pytest.fixture(scope="module")
def site():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(DOCS)
        parts = ("markdown", "names", "reference")
        return SimpleNamespace(**{n: importlib.import_module(f"sitegen.{n}") for n in parts})


@pytest.fixture(scope="module")
def pages(site):
    return site.reference.pages()


def public_names():
    return [re.match(r"[\w.]+", line)[0] for line in api.lines() if not line.startswith("$")]


def test_every_public_name_is_described(pages):
    described = set()
    for page, text in pages.items():
        owner = page.removesuffix("-class")
        if re.search(rf"^\.\. py:\w+:: {owner.rpartition('.')[2]}\b", text, re.MULTILINE):
            described.add(owner)
        for head in re.findall(r"\.\. py:(?:attribute|method):: (\w+(?:\n +\w+)*)", text):
            described.update(f"{owner}.{member}" for member in head.split())
    assert {"recovery.recover", "recovery.Result.gap"} <= set(public_names()) <= described
    assert len({page.lower() for page in pages}) == len(pages), "these clash on macOS and Windows"


def test_every_flag_is_under_its_command(pages):
    parts = re.split(r"^(recovery \w+)\n-+$", pages["commands"], flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    flags = re.findall(r"^\$ (recovery \w+) (\S+)", "\n".join(api.lines()), re.MULTILINE)
    assert ("recovery solve", "--eps") in flags
    for command, flag in flags:
        terms = " ".join(re.findall(r"^   ``(.*)``$", sections[command], re.MULTILINE))
        assert set(flag.split("|")) <= set(re.findall(r"[\w-]+", terms)), command


def test_signatures_are_plain(pages):
    heads = re.findall(r"\.\. py:\w+:: (.*)", "\n".join(pages.values()))
    assert [head for head in heads if re.search(r"\._|typing|Any|Unpack|<", head)] == []
    assert re.search(r" tol=1e-6, .*\) -> ~recovery.Result\n", pages["recovery.recover"])
    assert "**tol** : \\ float, default ``1e-6``" in pages["recovery.recover"]
    assert "dtype=float, rng=None) -> ndarray\n" in pages["matrices.gaussian"]
    assert "out=..., jobs=..." in pages["recovery.studies.phase"]


@pytest.mark.parametrize(
    ("code", "module", "local", "target"),
    [
        ("recover(A, y)", "", (), "recovery.recover"),
        ("recover", "recovery.rip", (), "recovery.recover"),
        ("Result.gap", "", (), "recovery.Result.gap"),
        ("rip.guarantee", "", (), "recovery.rip.guarantee"),
        ("save", "recovery.plots", (), "recovery.plots.save"),
        ("save", "", (), None),
        ("distortion", "", (), None),
        ("distortion", "recovery.rip", ("distortion",), None),
        ("numpy.diff", "", (), None),
    ],
)
def test_code_is_linked_only_beyond_doubt(site, code, module, local, target):
    assert site.names.resolve(code, module, local) == target


def test_links_of_the_repository_work_on_the_site(site):
    text = "[a](../README.md#limits) [`b`](../recovery/) [c](forms.md) `[d](../README.md)`"
    assert site.markdown.adapt(text, DOCS / "solving.md") == (
        "[a](contents/overview.md#limits) `b` [c](forms.md) `[d](../README.md)`"
    )
    overview = site.markdown.adapt("<!-- The whole README -->", DOCS / "contents/overview.md")
    assert "](../solving.md" in overview
    assert "](docs/" not in overview


def test_subscripts_are_not_emphasis(site):
    adapted = site.markdown.adapt("‖r‖_p or ‖r‖_∞, `‖r‖_p`", DOCS / "forms.md")
    assert adapted == r"‖r‖\_p or ‖r‖\_∞, `‖r‖_p`"


def test_every_page_is_in_the_navigation():
    lists = [DOCS / "index.md", *DOCS.glob("contents/*.rst")]
    listed = {line.strip(" /") for path in lists for line in path.read_text("utf-8").splitlines()}
    assert {page.stem for page in DOCS.glob("*.md")} - listed == {"index"}


@pytest.mark.full
def test_the_built_site_shows_each_docstring_and_needs_no_other_host(site, tmp_path):
    for extra in ("myst_parser", "pydata_sphinx_theme"):
        pytest.importorskip(extra)
    subprocess.run([sys.executable, "-m", "sphinx", "-qW", DOCS, tmp_path], check=True)
    for page in tmp_path.rglob("*.html"):
        loads = r'<(?:script|link|img)\b[^>]*(?:src|href)="(?:https?:)?//'
        assert not re.search(loads, page.read_text("utf-8")), page
    for name, item in site.names.public().items():
        page = (tmp_path / f"reference/{site.names.page_of(name)}.html").read_text("utf-8")
        shown = re.sub(r"[\s`]", "", html.unescape(re.sub(r"<[^>]*>", "", page)))
        # The heads of sections and of their entries are laid out anew.
        text = re.sub(r"(?m)^.*\n-{3,}$|^[\w, ]+( : .*)?$", "", inspect.getdoc(item))
        lines = [re.sub(r"^ *- |[\s`]", "", line) for line in text.splitlines()]
        assert [line for line in lines if line not in shown] == [], name
