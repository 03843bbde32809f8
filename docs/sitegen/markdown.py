"""Fits Markdown that was written for a repository's host to the site."""

import os
import re
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]
README = DOCS.parent / "README.md"
_OVERVIEW = DOCS / "contents" / "overview.md"

# Code comes first, so that nothing in it is taken for a link or a formula.
_TO_REWRITE = re.compile(
    r"(?s:^```.*?^```)|`[^`\n]*`"
    r"|\[(?P<text>[^\[\]]*)\]\((?P<path>[\w./-]+)(?P<anchor>#[^)\s]*)?\)"
    r'|<img src="(?P<picture>[\w./-]+)"'
    r"|(?P<subscript>(?<=[‖|)⟩])_)",
    re.MULTILINE,
)


def adapt(text: str, page: Path) -> str:
    """Return a page's text with the README where it asks for it, and with links that work."""
    readme = _rewritten(README.read_text(encoding="utf-8"), README, page).partition("\n")[2].strip()
    text = _rewritten(text, page, page).replace("<!-- The whole README -->", readme)
    text = text.replace("<!-- The opening of the README -->", readme.partition("\n\n")[0])
    # A doctest needs a blank line before its closing fence, and a reader does not.
    return re.sub(r"(?ms)^(```\w.*?)\n+```$", r"\1\n```", text)


def _rewritten(text: str, source: Path, page: Path) -> str:
    """Return the text of `source` as it must read in `page`."""

    def moved(path: str) -> str:
        target = (source.parent / path).resolve()
        target = _OVERVIEW if target == README else target
        return Path(os.path.relpath(target, page.parent)).as_posix()

    def rewrite(found: re.Match[str]) -> str:
        if found["subscript"]:  # In "‖x‖_p ... ‖x‖_∞", Markdown would see emphasis.
            return "\\_"
        if found["picture"]:
            return f'<img src="{moved(found["picture"])}"'
        if not found["path"]:
            return found[0]
        if (source.parent / found["path"]).is_dir():  # The site can offer a file, but no folder.
            return found["text"]
        return f"[{found['text']}]({moved(found['path'])}{found['anchor'] or ''})"

    return _TO_REWRITE.sub(rewrite, text)
