# Each target sets up what it needs in .venv. `make run PORT=8600` picks a port.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder

.PHONY: run test test-slow lint dev

run:
	$(PYTHON) -m hicoab_core.start $(if $(PORT),--port $(PORT))

test: dev
	$(BIN)/python -m compileall -q hicoab_core
	$(PYTEST) -m "not slow"

test-slow: dev
	$(PYTEST) -m slow

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

dev:
	$(PYTHON) -m hicoab_core.start --dev
