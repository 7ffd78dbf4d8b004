# Each target installs what it needs into .venv. Choose another Python with: make test PYTHON=python3.12
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCE := __init__.pyi physics sweeps cluster workflows cli
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-fast lint docs benchmark

demo: $(VENV)/.base
	$(BIN)/metasweep demo

# Kernels are compiled first, or each test process would compile the same ones.
test: $(VENV)/.test
	$(BIN)/metasweep compile
	$(PYTEST) $(ARGS)

test-fast: $(VENV)/.test
	$(PYTEST) -m "not slow" $(ARGS)

# mypy must find the source under the name that it installs as, whatever this folder is called.
lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p $(VENV)/source && ln -sfn "$(CURDIR)" $(VENV)/source/metasweep
	cd $(VENV)/source && ../bin/mypy --config-file metasweep/pyproject.toml $(addprefix metasweep/,$(SOURCE))

docs: $(VENV)/.docs
	$(BIN)/mkdocs build --strict

benchmark: $(VENV)/.base
	$(BIN)/python benchmarks/run.py $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("metasweep needs Python 3.11 or later: add PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --prefer-binary --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.docs: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --prefer-binary --editable '.[$*]'
	touch $@
