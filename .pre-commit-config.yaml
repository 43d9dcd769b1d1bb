---
# The hooks use the tools that `make check` installs, so they judge as CI does.
repos:
  - repo: local
    hooks:
      - id: ruff
        name: ruff check
        entry: .venv/bin/ruff check --fix
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format
        language: system
        types: [python]
      - id: mypy
        name: mypy
        entry: tools/typecheck
        language: system
        files: ^(agent|plugins|tools)/.*\.py$
        pass_filenames: false
      - id: project
        name: layers, links and released paths
        entry: .venv/bin/pytest -q tests/unit/project
        language: system
        files: \.(py|md)$
        pass_filenames: false
