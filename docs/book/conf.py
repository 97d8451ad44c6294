"""Sphinx's settings. Its source folder is made by ``pages.gather``."""

import grbcensus

project = html_title = "grbcensus"
release = grbcensus.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "book.api", "book.equations"]
exclude_patterns = ["_originals"]

myst_enable_extensions = ["dollarmath", "amsmath", "html_image"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
nb_execution_mode = "off"
nb_render_markdown_format = "myst"
nb_merge_streams = True
nb_code_prompt_show = "Show the set-up"
nb_code_prompt_hide = "Hide the set-up"

autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_inherit_docstrings = False
python_use_unqualified_type_names = True
maximum_signature_line_length = 90
toc_object_entries = False
suppress_warnings = ["ref.python"]  # an annotation may name a class that two modules have

html_theme = "furo"
html_theme_options = {"top_of_page_buttons": []}
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = html_domain_indices = False
