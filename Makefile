# Each target sets up the virtual environment that it needs.
# The recipes call nothing but Python, so they suit any shell.
VENV ?= .venv
LOWEST_VENV ?= build/venv-lowest
NEWEST_VENV ?= build/venv-newest
ifeq ($(OS),Windows_NT)
PYTHON ?= python
NEWEST_PYTHON ?= py -3.13
SCRIPTS := Scripts
else
PYTHON ?= python3
NEWEST_PYTHON ?= python3.13
SCRIPTS := bin
endif
BIN := $(VENV)/$(SCRIPTS)
TOUCH := $(PYTHON) -c "import pathlib, sys; [pathlib.Path(name).touch() for name in sys.argv[1:]]"
REMOVE := $(PYTHON) -c "import shutil, sys; [shutil.rmtree(name, True) for name in sys.argv[1:]]"
PYTEST_FLAGS ?= --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo test compatibility test-lowest test-newest lint docs benchmark bank figures clean

demo: $(VENV)/.base
	"$(BIN)/recovery" demo

# pip would compile every module of every dependency. The tests compile those that they use, once.
unexport PYTHONDONTWRITEBYTECODE
$(VENV)/.extra-test: PIP_FLAGS := --no-compile

test: $(VENV)/.extra-test
	"$(BIN)/python" -m pytest $(PYTEST_FLAGS)

compatibility: test-lowest test-newest

test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST_VENV)
	$(PYTHON) tests/support/lowest.py $(LOWEST_VENV)/pins.txt
	"$(LOWEST_VENV)/$(SCRIPTS)/python" -m pip install --quiet --constraint $(LOWEST_VENV)/pins.txt --editable ".[test]"
	"$(LOWEST_VENV)/$(SCRIPTS)/python" -m pytest $(PYTEST_FLAGS)

test-newest:
	$(NEWEST_PYTHON) -m venv --clear $(NEWEST_VENV)
	"$(NEWEST_VENV)/$(SCRIPTS)/python" -m pip install --quiet --editable ".[test]"
	"$(NEWEST_VENV)/$(SCRIPTS)/python" -m pytest $(PYTEST_FLAGS)

lint: $(VENV)/.extra-lint
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports" --no-cache

# From scratch, since Sphinx warns only about the pages that it reads anew.
docs: $(VENV)/.extra-docs
	$(REMOVE) build/docs build/doctrees
	"$(BIN)/python" -m sphinx --quiet --fail-on-warning --doctree-dir build/doctrees docs build/docs
	@$(PYTHON) -c "print('Open build/docs/index.html')"

benchmark: $(VENV)/.extra-benchmark
	"$(BIN)/python" experiments/benchmark.py

# The brain scan is not in the project: `make figures SCAN=folder` draws it too.
LEFT_OUT := benchmark common $(if $(SCAN),,brain)
FIGURES := $(filter-out $(LEFT_OUT:%=experiments/%.py),$(wildcard experiments/*.py))

figures: $(FIGURES:experiments/%.py=figure-%)

figure-brain: $(VENV)/.base
	"$(BIN)/python" experiments/brain.py $(if $(SCAN),"$(SCAN)")

figure-%: $(VENV)/.extra-benchmark
	"$(BIN)/python" experiments/$*.py

bank: $(VENV)/.extra-test
	"$(BIN)/python" -m pytest -m full

clean:
	$(REMOVE) $(VENV) build dist docs/reference $(wildcard *.egg-info)

$(VENV)/.made:
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'Python 3.11 or later is needed: try make PYTHON=python3.11')"
	$(PYTHON) -m venv $(VENV)
	$(TOUCH) $@

$(VENV)/.base: pyproject.toml $(VENV)/.made
	"$(BIN)/python" -m pip install --quiet --editable .
	$(TOUCH) $@

$(VENV)/.extra-%: pyproject.toml $(VENV)/.made
	"$(BIN)/python" -m pip install --quiet $(PIP_FLAGS) --editable ".[$*]"
	$(TOUCH) $@ $(VENV)/.base
