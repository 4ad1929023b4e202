PYTHON ?= python3
BIN := .venv/bin
# Each worker keeps to its own stretch of the tests, so that a file's fixtures are made once.
PARALLEL := -n auto --dist worksteal
# Only the modules that are imported get compiled, but they stay so: tests start many interpreters.
INSTALL := install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test slow thorough coverage lowest lint hooks docs benchmark

demo: .venv/.run
	$(BIN)/dormant run relief-valve --seed 2026

test: .venv/.test
	$(BIN)/pytest $(PARALLEL)

# The wheel, the docs' commands, the notebooks, the browser, SCRAM and the whole validation suite.
slow: .venv/.dev
	$(BIN)/pytest $(PARALLEL) -m "slow and not thorough"

# What is too long for CI, with the seeded property tests on twenty times as many scenarios.
thorough: .venv/.dev
	PROPERTY_SCALE=20 $(BIN)/pytest $(PARALLEL) -m "" -rP \
		$$(grep -rlE --include="test_*.py" "\bSCALE\b|mark\.thorough" tests)

coverage: .venv/.dev
	$(BIN)/pytest $(PARALLEL) --cov

# Every example, command, report and kind of table, on the oldest dependencies that are allowed.
lowest: build/lowest/.installed
	build/lowest/bin/pytest $(PARALLEL) tests/dormant tests/sim/tables
	build/lowest/bin/pytest -m "slow and not thorough" tests/sim/running/test_cluster.py

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

hooks: .venv/.dev
	$(BIN)/pre-commit install

docs: .venv/.docs
	$(BIN)/mkdocs build

benchmark: .venv/.benchmark
	$(BIN)/python benchmarks/speed.py

build/lowest/.installed: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear build/lowest
	$(PYTHON) .ci/lowest.py > build/lowest/pins.txt
	build/lowest/bin/pip $(INSTALL) --only-binary :all: -r build/lowest/pins.txt --editable . \
		hypothesis openpyxl psutil pytest pytest-xdist
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip $(INSTALL) --editable ".[dev]"
	touch $@ .venv/.run .venv/.test .venv/.docs

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip $(INSTALL) --editable ".[$*]"
	touch $@ .venv/.run
