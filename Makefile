PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4

.PHONY: demo test test-all coverage lint docs pictures benchmark

demo: .venv/base
	$(BIN)/translocator run sweeps/demo.toml --out out/demo.zarr --overwrite

test: .venv/dev
	$(PYTEST) --dist loadfile -m "not slow"

test-all: test
	$(PYTEST) --maxschedchunk 1 -m slow

coverage: .venv/dev
	$(PYTEST) --dist loadfile -m "not slow" --cov --cov-report term-missing:skip-covered

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/dev
	rm -rf docs/generated out/manual out/jupyter_execute
	$(BIN)/sphinx-build --quiet --fail-on-warning docs out/manual
	@echo "Open out/manual/index.html"

pictures: .venv/dev
	$(BIN)/python docs/generators/pictures.py

benchmark: .venv/dev
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ .venv/base
