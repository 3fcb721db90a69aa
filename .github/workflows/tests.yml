name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        include:
          - {system: ubuntu-latest, launch: python3 scripts/launch.py, bin: .venv/bin}
          - {system: macos-latest, launch: python3 scripts/launch.py, bin: .venv/bin}
          - {system: windows-latest, launch: py scripts\launch.py, bin: .venv/Scripts}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    env:
      OMP_NUM_THREADS: "1"
      OPENBLAS_NUM_THREADS: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: ${{ matrix.launch }} test -q
      - name: Lint, types and the manual
        shell: bash
        run: |
          ${{ matrix.bin }}/ruff check .
          ${{ matrix.bin }}/ruff format --check .
          ${{ matrix.bin }}/mypy
          ${{ matrix.bin }}/mkdocs build --strict
