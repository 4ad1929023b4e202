# `make docs` builds the site into site/. docs/scripts/site_pages.py adds the pages from outside docs/.
site_name: dormant
site_description: Monte Carlo simulation of fleets whose failures stay hidden
strict: true
use_directory_urls: false  # so that site/index.html opens from the disk
exclude_docs: scripts/
extra_css: [site.css]
hooks: [docs/scripts/site_pages.py]

# Pages that are not named here are listed under "More".
nav:
  - Home: index.md
  - Tutorial: tutorial/index.md
  - Guides:
      - guides/index.md
      - guides/horizons.md
      - guides/systems.md
      - guides/decisions.md
      - guides/stress.md
      - guides/programme.md
      - guides/fitting.md
      - guides/records.md
      - guides/checking.md
      - guides/long-runs.md
      - guides/from-python.md
  - Reference:
      - reference/index.md
      - reference/scenario.md
      - reference/keys.md
      - reference/units.md
      - reference/command-line.md
      - reference/commands.md
      - reference/files.md
      - reference/python.md
      - reference/formulas.md
      - reference/glossary.md
  - Background:
      - background/index.md
      - background/model.md
      - background/methods.md
      - background/searches.md
      - background/fitting-methods.md
      - background/validation.md
      - background/approximations.md
      - background/errata.md
      - background/performance.md
      - background/architecture.md

validation:
  absolute_links: warn
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.indexes, navigation.tabs]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}  # as on GitHub

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              warn_missing_types: false
              warn_unknown_params: false  # one entry may describe several
            docstring_section_style: list
            extensions: [docs/scripts/site_examples.py]
            filters: ["!^_", "!^model_"]
            preload_modules: [sim, validation]
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
