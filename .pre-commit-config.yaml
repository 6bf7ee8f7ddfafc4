# The hooks use the checkout's own tools, at the versions in constraints.txt. `make hooks` installs them.
repos:
  - repo: local
    hooks:
      - id: ruff
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        files: ^(graphops|benchmarks|tools)/.*\.py$
        pass_filenames: false
      - id: reference
        name: regenerate the schemas and reference pages
        entry: .venv/bin/python -m tools.reference
        language: system
        files: ^(graphops/(schema|cli)|tools)/
        pass_filenames: false
