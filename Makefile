PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow test-long lint docs

demo: .venv/installed
	$(BIN)/slopedist run configs/cho_c_phi.toml

test: .venv/installed
	$(BIN)/pytest

test-slow: .venv/installed
	$(BIN)/pytest -m 'slow and not long' --dist load

test-long: .venv/installed
	$(BIN)/pytest -m long --dist load

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed
	$(BIN)/python -m docs.generate

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -e '.[dev]'
	touch $@
