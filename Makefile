PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint site benchmarks

demo: .venv/core
	$(BIN)/seismotect example -o out/illapel
	$(BIN)/seismotect colombia -o out

test: .venv/dev
	$(BIN)/pytest -n auto

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

site: .venv/dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs site

benchmarks: .venv/dev
	$(BIN)/python -m benchmarks

.venv/core: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev,regional,cluster]'
	touch $@ .venv/core
