name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  quick:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install --editable ".[test]"
      - run: python -m dormant run relief-valve --seed 2026
      - name: A quoted command, in sh or PowerShell
        run: dormant optimize restoration --set horizon=long-run --limit "peak_unavailability<=15%" --packages "A=500,B=1000,C=5000,D=10000" --seed 1 --csv plan.xlsx --report plan.html
      - name: The same in cmd.exe, where a script doubles each %
        if: runner.os == 'Windows'
        shell: cmd
        run: dormant optimize restoration --set horizon=long-run --limit "peak_unavailability<=15%%" --packages "A=500,B=1000,C=5000,D=10000" --seed 1
      - run: python -m pytest -n auto --dist worksteal
        env:
          PYTHONUTF8: "1" # the tests' own files; the steps above use the system's encoding

  lowest:
    name: Lowest versions of the dependencies
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make lowest
