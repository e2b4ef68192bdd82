PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
READY = $(VENV)/.installed

.PHONY: book book-full test lint benchmark

book: $(READY)
	$(BIN)/sbt-growth book

book-full: $(READY)
	$(BIN)/sbt-growth book --full

# pytest has a process on each core, so threads or workers within a test only get in its way.
test: lint
	$(BIN)/sbt-growth book --fresh
	$(BIN)/python tests/check_pairs.py
	OPENBLAS_NUM_THREADS=1 LOKY_MAX_CPU_COUNT=1 $(BIN)/pytest --numprocesses=auto --dist=worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(READY)
	$(BIN)/python benchmarks/run.py

$(READY): requirements.txt pyproject.toml hatch_build.py analysis/sources/tags/kernel.c
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'Python 3.11 or later is needed')"
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps -e .
	touch $@
