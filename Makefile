# Each target sets up the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint benchmark bank figures clean

demo: $(VENV)/.base
	$(BIN)/recovery demo

test: $(VENV)/.extra-test
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: $(VENV)/.extra-benchmark
	$(BIN)/python experiments/benchmark.py

FIGURES := $(filter-out experiments/benchmark.py experiments/common.py,$(wildcard experiments/*.py))

figures: $(VENV)/.extra-benchmark
	set -e; for script in $(FIGURES); do $(BIN)/python $$script; done

bank: $(VENV)/.extra-test
	$(BIN)/python -m pytest -m full

clean:
	rm -rf $(VENV) build dist *.egg-info

$(VENV)/.made:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	touch $@

$(VENV)/.base: pyproject.toml $(VENV)/.made
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.extra-%: pyproject.toml $(VENV)/.made
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@ $(VENV)/.base
