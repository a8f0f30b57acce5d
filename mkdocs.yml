site_name: lotsim
site_description: Check lot-sizing formulas by simulation
# Pages are plain files, and the site loads nothing from the network.
use_directory_urls: false

theme:
  name: material
  font: false
  palette: { primary: indigo }
  features: [content.code.copy, navigation.footer, navigation.indexes, search.highlight]

extra:
  generator: false
extra_css: [style.css]

hooks:
  - .ci/site/formulas.py
  - .ci/site/reference.py
  - .ci/site/outside.py

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            # Shared parameters are added to a docstring when its module is imported.
            force_inspection: true
            docstring_section_style: list
            docstring_options: { returns_multiple_items: false, returns_named_value: false }
            filters: ["!^_", "!^model_"]
            inherited_members: false
            show_bases: false
            show_root_heading: true
            show_source: false
            heading_level: 3

markdown_extensions:
  - tables
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

not_in_nav: |
  /models/*.md

nav:
  - Home: index.md
  - Tutorials:
      - From a formula to a paper: tutorials/formula.md
      - From a sales file to a policy: tutorials/sales.md
      - Notebooks: notebooks/README.md
  - How to:
      - Audit a formula: how-to/audit.md
      - Describe a published model: how-to/literature.md
      - Simulate a supply chain: how-to/chain.md
      - Sweep parameters: how-to/sweep.md
      - Stress-test a policy: how-to/stress.md
      - Optimize by simulation: how-to/optimize.md
      - Use a sales history: how-to/sales-history.md
      - Draw figures: how-to/figures.md
      - Make a report: how-to/report.md
      - Add your own Python: how-to/custom.md
      - Run on a cluster: how-to/cluster.md
  - Reference:
      - Commands: reference/commands.md
      - Scenario files: reference/scenario.md
      - Model files: reference/model-file.md
      - Expressions: reference/expressions.md
      - Conventions: reference/conventions.md
      - Keys, from the schema: reference/keys.md
      - Python: reference/python.md
      - Python, from the docstrings: reference/api.md
      - Limits: reference/limits.md
  - Models: models/README.md
  - Errata: errata.md
  - Method: method.md
  - Engines and workers: performance.md
  - Measurements: measurements.md
  - Glossary: glossary.md
  - Contributing: contributing.md
