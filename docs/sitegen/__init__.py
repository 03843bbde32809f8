"""Writes the site's reference from the code. Only `extension` needs Sphinx.

The docstrings are plain text, which autodoc would read as reStructuredText: |x| as a substitution,
a star as emphasis, and an indented formula as a quotation. So they are translated here.
"""
