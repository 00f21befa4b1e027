# Recomputes the paper's tables on three systems. It fails if one of the 16 errors has drifted.
name: reproduce

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  tables:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python -m pip install -c constraints.txt .
      - run: python -m rrbf reproduce --output reproduction
      - uses: actions/upload-artifact@v4
        with:
          name: reproduction-${{ matrix.system }}
          path: reproduction
