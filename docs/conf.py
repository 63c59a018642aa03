"""How `make site` builds the manual. Any broken link or anchor is an error."""

project = "seismotect"
extensions = ["myst_parser", "sphinx.ext.autodoc"]
exclude_patterns = ["earthquakes"]
html_theme = "furo"
html_title = "seismotect"
html_show_copyright = False
myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints_format = "short"
python_maximum_signature_line_length = 90
