"""Builds the manual as a site: `make docs`."""

project = "splcm"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
html_theme = "furo"
html_title = "splcm"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["tables.css"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_preprocess_types = True  # or the p of a shape links to Data.p
napoleon_use_ivar = True
napoleon_use_rtype = False
