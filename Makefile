PYTHON ?= $(shell command -v python3.11 || echo python3)
BIN := .venv/bin
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadgroup

.PHONY: rehearse test test-slow check

rehearse: .venv/.installed
	$(BIN)/twin rehearse $(ARGS)

test: .venv/.tested
	$(PYTEST) -m "not slow"

test-slow: .venv/.tested
	$(PYTEST) -m slow

check: .venv/.tested
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	@$(PYTHON) tools/check_python.py --quiet
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	@$(BIN)/python tools/check_python.py
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.tested: pyproject.toml | $(BIN)/python
	@$(BIN)/python tools/check_python.py
	$(BIN)/python -m pip install --quiet --editable ".[dask,dev,hardware,ros]"
	touch $@ .venv/.installed
