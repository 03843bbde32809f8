"""The hooks into Sphinx."""

from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

from sitegen import commands, markdown, names, reference


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the hooks."""
    app.connect("builder-inited", lambda app: reference.write(Path(app.srcdir, "reference")))
    app.connect("source-read", _adapt_markdown)
    app.connect("doctree-read", _link_code)
    app.connect("warn-missing-reference", _is_foreign_type)
    return {"parallel_read_safe": True}


def _adapt_markdown(app: Sphinx, name: str, source: list[str]) -> None:
    page = Path(app.env.doc2path(name))
    if page.suffix == ".md":
        source[0] = markdown.adapt(source[0], page)


def _link_code(app: Sphinx, tree: nodes.document) -> None:
    """Link the manual's names and commands to the reference."""
    if app.env.docname.startswith("reference/"):
        return
    known = commands.parsers()
    for code in list(tree.findall(nodes.literal)):
        if not _may_link(code):
            continue
        text = code.astext()
        if text in known:
            link = pending_xref(refdomain="std", reftype="ref", reftarget=commands.label(text))
        # A bare "phase" may be the command as well as the function.
        elif f"recovery {text}" not in known and (target := names.resolve(text)):
            link = pending_xref(refdomain="py", reftype="obj", reftarget=target)
        else:
            continue
        link.attributes.update(refdoc=app.env.docname, refexplicit=True)
        code.replace_self(link)
        link.append(code)


def _may_link(node: nodes.Element) -> bool:
    """A title is copied into the navigation, and a link cannot hold another."""
    if isinstance(node, nodes.title | nodes.reference | pending_xref):
        return False
    return node.parent is None or _may_link(node.parent)


def _is_foreign_type(app: Sphinx, domain: Any, node: pending_xref) -> bool | None:
    """A signature may return another library's type, which has no page here."""
    return (node["reftype"] == "class" and "." not in node["reftarget"]) or None
