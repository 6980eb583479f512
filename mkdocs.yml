# Zensical reads this. Build the site with `make docs`, which first gathers its pages.
site_name: fastlane
docs_dir: build/pages
use_directory_urls: false  # so that the site also works from a folder
theme:
  font: false
  features: [content.code.copy, navigation.sections]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            docstring_options: { returns_multiple_items: false, returns_named_value: false }
            heading_level: 2
            show_root_heading: true
            show_source: false
            members_order: source
markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.superfences
  - toc: { permalink: true }
nav:
  - Home: index.md
  - Getting started: [tutorial.md, viewer.md, model.md]
  - Scenarios: [realistic.md, models.md, automated.md, roads.md]
  - Control: [control.md, steering.md, reinforcement.md]
  - Studies: [sweeps.md, analysis.md, measures.md]
  - Measured data: [data.md, corridors.md, calibration.md, neural.md]
  - Reference: [reference.md, files.md, upgrading.md]
  - Python:
      - api.md
      - api/fastlane.md
      - api/analysis.md
      - api/plots.md
      - api/calibration.md
      - api/theory.md
      - api/environments.md
  - Evidence:
      - validation.md
      - validation_drivers.md
      - validation_roads.md
      - validation_trajectories.md
      - validation_engine.md
      - performance.md
      - limits.md
  - Development: [architecture.md, contributing.md]
