# The hooks use the project's own environment, so activate .venv before you commit.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        types: [python]
        pass_filenames: false
      - id: reference
        name: generated reference
        entry: python -m scripts.reference
        language: system
        files: ^(procova_core|scripts/reference)/
        pass_filenames: false
