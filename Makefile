PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo test lint bench

demo: .venv/installed
	$(BIN)/tkdsu demo

test: .venv/installed-dev
	$(BIN)/pytest -q -n 3

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# For some areas only: make bench AREAS="running programs"
bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(AREAS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: setup.cfg | $(BIN)/pip
	$(BIN)/pip install -q -e .
	$(BIN)/python -m compileall -q tkdsu
	touch $@

.venv/installed-dev: setup.cfg | $(BIN)/pip
	$(BIN)/pip install -q -e '.[dev,cluster]'
	$(BIN)/python -m compileall -q tkdsu
	touch $@ .venv/installed
