PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# These also run as on Windows and Apple Silicon, where long double is a plain double.
EXACT_TESTS := tests/exact tests/discrete tests/against_r/test_exact_tests.py

.PHONY: demo test lint wheel-check docs bench calibrate reproduce r

demo: $(VENV)/.base
	$(BIN)/python examples/linkage.py

test: r
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist worksteal -p plain_double -q $(EXACT_TESTS)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist worksteal

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.dev
	$(BIN)/python scripts/build_manual.py $(ARGS)

wheel-check: r
	scripts/check-install $(BIN)/python

bench: $(VENV)/.bench
	$(BIN)/python scripts/setup_r.py data.table
	$(BIN)/python benchmarks/run.py $(ARGS)

calibrate: $(VENV)/.base
	$(BIN)/python -m calibration $(ARGS)

reproduce: r
	for script in reproductions/[a-z]*_[0-9]*.py; do $(BIN)/python $$script --full --output docs/papers || exit 1; done

r: $(VENV)/.dev
	$(BIN)/python scripts/setup_r.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "fdrkit needs Python 3.11 or later; name one, as in: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.base

$(VENV)/.bench: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[bench]'
	touch $@
