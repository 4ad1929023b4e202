PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test thorough coverage lowest lint hooks docs benchmark

demo: .venv/.run
	$(BIN)/dormant run relief-valve --seed 2026

test: .venv/.test
	$(BIN)/pytest -n auto --dist loadgroup

# What is too long for CI, with the seeded property tests on twenty times as many scenarios.
thorough: .venv/.dev
	PROPERTY_SCALE=20 $(BIN)/pytest -n auto --dist loadgroup -m "" -rP \
		$$(grep -rlE --include="test_*.py" "\bSCALE\b|mark\.thorough" tests)

coverage: .venv/.dev
	$(BIN)/pytest -n auto --dist loadgroup --cov

# Every example, command, report and kind of table, on the oldest dependencies that are allowed.
lowest:
	$(PYTHON) -m venv --clear build/lowest
	$(PYTHON) .ci/lowest.py > build/lowest/pins.txt
	build/lowest/bin/pip install --quiet --only-binary :all: -r build/lowest/pins.txt --editable . \
		hypothesis openpyxl psutil pytest pytest-xdist
	build/lowest/bin/pytest -n auto --dist loadgroup tests/dormant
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

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@ .venv/.run
