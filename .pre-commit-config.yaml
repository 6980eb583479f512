# These use the project's own tools, so that a commit is checked just as CI checks it.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff, mypy and the import rules
        entry: make lint
        language: system
        types: [python]
        pass_filenames: false
      - id: lint-viewer
        name: ESLint
        entry: make lint-viewer
        language: system
        types: [javascript]
        pass_filenames: false
