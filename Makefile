ifndef PYTHON  # one that is chosen is used, even if PyBullet must be compiled for it
CONDA ?= $(shell command -v micromamba || command -v mamba || command -v conda)
endif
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
	@if [ -n "$(CONDA)" ] && ! $(PYTHON) tools/check_python.py --has-wheel; then \
		"$(CONDA)" env create --yes --prefix "$(CURDIR)/.venv" --file environment.yml; \
	else \
		$(PYTHON) tools/check_python.py --quiet && $(PYTHON) -m venv .venv; \
	fi

.venv/.installed: pyproject.toml | $(BIN)/python
	@$(BIN)/python tools/check_python.py
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.tested: pyproject.toml | $(BIN)/python
	@$(BIN)/python tools/check_python.py
	$(BIN)/python -m pip install --quiet --editable ".[dask,datasets,dev,hardware,meshopt,ros]"
	touch $@ .venv/.installed
