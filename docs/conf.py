"""The manual as a site that needs no network. From the project's root: sphinx-build -W -c docs . build/manual"""

import sys
from pathlib import Path

import ibmtag

sys.path.insert(0, str(Path(__file__).parent / "site"))

project, release, author = "ibmtag", ibmtag.__version__, "The ibmtag developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "generated", "mathml"]

# The source is the whole project, so that the pages' links work both here and in the repository.
root_doc = "docs/index"
include_patterns = ["docs/*.md", "notebooks/*.ipynb", "examples/**.md", "CHANGELOG.md", "ibmtag/coast/CREDIT.md"]
myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "off"  # the tests run them

default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True

html_theme, html_title = "furo", "ibmtag"
html_math_renderer = "mathml"
html_extra_path = ["site/index.html"]
html_static_path = ["site/manual.css"]
html_css_files = ["manual.css"]
html_show_copyright = html_copy_source = False
