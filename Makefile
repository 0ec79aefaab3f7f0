PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
DEV_INSTALLED := .venv/.dev-installed

.PHONY: run install test lint wheel benchmark baselines

run: $(INSTALLED)
	$(BIN)/mse run tanner

install: $(DEV_INSTALLED)

# Each worker takes a stretch of files in order, and when it is idle takes over half of what another has left.
test: $(DEV_INSTALLED)
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(DEV_INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: $(DEV_INSTALLED)
	$(BIN)/python .ci/check_wheel.py

benchmark: $(DEV_INSTALLED)
	$(BIN)/python -m benchmarks

# Stores today's results in tests/baselines/pinned, and prints what moved. PINS="a b" does only those.
baselines: $(DEV_INSTALLED)
	$(BIN)/python -m tests.baselines.pinning $(PINS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# pip would make bytecode on one core, and for the libraries' own tests too.
$(DEV_INSTALLED): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	-$(BIN)/python -m compileall -qq -j 0 -x /tests/ .venv/lib hcrs mse operating_models
	touch $@ $(INSTALLED)
