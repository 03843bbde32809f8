"""Sphinx's settings for `make docs`. The package `sitegen` writes the reference."""

import sys
from pathlib import Path

_HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(_HERE), str(_HERE.parent)]

from recovery import __version__  # noqa: E402

project = "lp-recovery"
release = __version__
extensions = ["myst_parser", "sitegen.extension"]

myst_heading_anchors = 6
myst_enable_extensions = ["html_image"]
smartquotes = False  # It would turn --flag into a dash, and curl the quotes of "optimal".
highlight_language = "text"
nitpicky = True
python_maximum_signature_line_length = 72
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = project
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_domain_indices = False
html_context = {"default_mode": "auto"}
html_sidebars = {"index": [], "gallery": []}
html_theme_options = {
    "collapse_navigation": True,  # Otherwise each page of the reference would list all others.
    "navbar_align": "left",
    "secondary_sidebar_items": {"**": ["page-toc"], "index": []},
    "footer_start": ["version"],
    "footer_end": [],
}
templates_path = ["templates"]
