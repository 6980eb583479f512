# Each target sets up the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-slow test-long test-bounds test-reinforcement lint lint-viewer docs wheel audit bench experiments

run: $(VENV)/.has-base
	mkdir -p results
	$(BIN)/fastlane example > results/merge.toml
	$(BIN)/fastlane sweep results/merge.toml -o results/merge.h5 --force
	$(BIN)/fastlane plot results/merge.h5 -o results/merge.png

# The tests already use every core, so threads of linear algebra would only spin.
test test-slow test-long test-bounds: export OPENBLAS_NUM_THREADS = 1

test: $(VENV)/.has-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m 'not slow and not long'

# The slow tests of properties are left to test-bounds.
test-slow: $(VENV)/.has-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m 'slow and not long' --durations 10 --ignore tests/kernels/test_properties.py

test-long: $(VENV)/.has-test
	$(BIN)/pytest -q -n auto --maxprocesses 4 -m long --durations 10

test-bounds: $(VENV)/.has-test
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q tests/kernels/test_properties.py tests/kernels/test_parking.py

# Apart from the others, since it installs PyTorch.
test-reinforcement: $(VENV)/.has-test $(VENV)/.has-reinforcement
	$(BIN)/pytest -q tests/steering/test_environments.py

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-viewer:
	npx --yes eslint@9 fastlane/viewer/assets

docs: $(VENV)/.has-docs
	$(BIN)/python docs/build_site.py

wheel: $(VENV)/.has-lint
	$(BIN)/python -m build --outdir dist

audit: $(VENV)/.has-test
	$(BIN)/python -m tests.audit

bench: $(VENV)/.has-bench
	$(BIN)/pytest -q benchmarks --dist=no --benchmark-columns=min,median,rounds

experiments: $(VENV)/.has-neural
	$(BIN)/python -m experiments

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info < (3, 11) and sys.exit("fastlane needs Python 3.11+: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.$(if $(filter-out base,$*),[$*])'
	touch $@
