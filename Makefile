# Each target first makes the environment that it needs, in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# `make benchmark ONLY="speed paper"` picks entries, and ARGS is passed to each.
ONLY ?= paper speed accuracy aligners inherited scale hard_cases readers intervals unbalanced end_depth added complex balanced mixture
export REFERENCE VARIANTS INHERITED

.PHONY: demo test regression benchmark

demo: $(VENV)/.core
	$(BIN)/destruct demo

test: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -q --numprocesses 2 --dist loadfile

regression: $(VENV)/.dev
	$(BIN)/python -m scripts.regression

benchmark: $(VENV)/.dev
	for entry in $(ONLY); do $(BIN)/python -m scripts.benchmarks.$$entry $(ARGS) || exit; done

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# mappy is built from source, which takes a C compiler and zlib's headers.
$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.core
