"""The public names against their record, and the manual against the code."""

import re

import pytest
from support import api
from support.checks import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_names_signatures_and_flags_are_as_recorded():
    recorded, found = set(api.RECORD.read_text(encoding="utf-8").splitlines()), set(api.lines())
    assert sorted(recorded - found) == [], "changed or gone: this may break users' programs"
    assert sorted(found - recorded) == [], "new: record it with `python tests/support/api.py`"


def test_the_table_of_the_papers_names_real_functions_and_tests():
    public = {name for module in api.modules() for name in module.__all__}
    tests = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("*.py"))
    page = (ROOT / "docs/papers.md").read_text(encoding="utf-8").split("## Misprints")[0]
    names = re.findall(r"`(\w+)`", page[page.index("|---") :])
    assert {"recover", "test_real_schemes"} <= set(names)
    assert [n for n in names if n not in public and f"def {n}(" not in tests] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", text.replace(" ", "-")) for text in headings]
