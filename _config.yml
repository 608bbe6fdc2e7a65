# Jupyter Book's settings. Build with `tempcore book`, which runs the chapters first.
title: Taking the Earth's temperature
author: The tempcore developers
copyright: "2026"
only_build_toc_files: true

# Papermill has run the chapters already. Jupyter Book's own cache cannot see the library change.
execute:
  execute_notebooks: "off"

bibtex_bibfiles:
  - book/references.bib

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath, substitution]

html:
  favicon: book/_static/favicon.svg
  home_page_in_navbar: true

launch_buttons:
  binderhub_url: ""

sphinx:
  extra_extensions:
    - sphinx-mathjax-offline
  config:
    bibtex_default_style: plain
    bibtex_reference_style: author_year
    html_css_files: [book.css]
    html_static_path: [book/_static]
    language: en
    myst_heading_anchors: 3
    nb_merge_streams: true
    # A warning printed by a chapter fails the build.
    nb_output_stderr: warn
