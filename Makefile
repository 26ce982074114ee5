PYTHON ?= python3
BIN = .venv/bin
# A plain path, since the default import hook slows every start of Python.
EDITABLE = --config-settings editable_mode=compat -e

.PHONY: demo test kills lint bench

demo: .venv/installed
	$(BIN)/tkdsu demo

test: .venv/installed-dev
	$(BIN)/pytest -q -n 3

# Linux only. Another campaign: make kills KILLS=5000 SEED=2
KILLS ?= 1000
SEED ?= 1
kills: .venv/installed-dev
	$(BIN)/python -m tests.kills $(KILLS) $(SEED)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin

# The headline rows. Every row: make bench FULL=1, or of some areas: make bench AREAS="running farm"
bench: .venv/installed-dev
	@$(BIN)/python -m benchmarks $(if $(FULL),--full) $(AREAS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: setup.cfg | $(BIN)/pip
	$(BIN)/pip install -q $(EDITABLE) .
	$(BIN)/python -m compileall -q tkdsu
	touch $@

.venv/installed-dev: setup.cfg | $(BIN)/pip
	$(BIN)/pip install -q $(EDITABLE) '.[dev,cluster,fast,figures]'
	$(BIN)/python -m compileall -q tkdsu
	touch $@ .venv/installed
