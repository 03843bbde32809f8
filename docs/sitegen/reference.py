"""The folder docs/reference, which git ignores."""

from pathlib import Path

from sitegen import commands, names, objects
from sitegen.prose import heading, join


def pages() -> dict[str, str]:
    """Return the text of each page by its name."""
    modules = {module.__name__: module for module in names.modules()}
    index = join(
        heading("Reference", "="),
        "Every public name has a page here, under its module. For the shell, see :doc:`commands`.",
        objects.summaries(modules),
        objects.toctree(["commands", *modules]),
    )
    return {"index": index, "commands": commands.page(), **dict(objects.pages())}


def write(folder: Path) -> None:
    """Write the pages, and remove those of names that are gone."""
    folder.mkdir(exist_ok=True)
    for old in folder.glob("*.rst"):
        old.unlink()
    for name, text in pages().items():
        (folder / f"{name}.rst").write_text(f"{text}\n", encoding="utf-8")
