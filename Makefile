PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := .venv-lowest
# These also run as on Windows and Apple Silicon, where long double is a plain double.
EXACT_TESTS := tests/exact tests/discrete tests/against_r/test_exact_tests.py

# make quick leaves these out, and every test that needs R or a cluster.
SLOW_TESTS := against_r r test_calibration.py test_compat.py test_manual.py test_reproductions.py \
	test_types.py cli/test_commands.py cli/test_terminal.py core/test_label_order.py \
	exact/test_digits.py fuzzy/test_block_sweep.py her/test_her.py \
	io/test_streaming.py io/test_writing.py mbh plot \
	resampling/test_cluster.py resampling/test_compiling.py resampling/test_counting.py

.PHONY: demo quick test coverage lint wheel-check docs agreement compat lowest bench calibrate reproduce r

demo: $(VENV)/.base
	$(BIN)/python examples/linkage.py

quick: $(VENV)/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist worksteal -m "not external" \
		$(SLOW_TESTS:%=--ignore=tests/%)

test: r
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist worksteal -p plain_double -q $(EXACT_TESTS)
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist worksteal

coverage: r
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist worksteal --cov \
		--cov-report=term:skip-covered --cov-report=html:build/coverage $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports --no-cache

docs: r
	$(BIN)/python scripts/build_manual.py $(ARGS)

wheel-check: r
	scripts/check-install $(BIN)/python

agreement: r
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q tests --agreement

compat: r
	$(BIN)/python -m compat $(ARGS)

# The oldest versions have no wheels for a new Python, so name the oldest: PYTHON=python3.11.
lowest:
	$(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python scripts/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/constraints.txt --editable '.[dev]'
	$(LOWEST)/bin/python scripts/setup_r.py
	OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/python -m pytest $(or $(ARGS),-n 2 --dist worksteal)

bench: $(VENV)/.bench
	$(BIN)/python scripts/setup_r.py data.table
	$(BIN)/python benchmarks/run.py $(ARGS)

calibrate: r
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
