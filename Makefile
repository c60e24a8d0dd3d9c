# Each target first installs what it needs into .venv. They need only Python 3.11 or later.
PYTHON ?= python3
CORES ?= all
# More options for `splcm run`, such as --snakemake-log or --dry-run.
OPTIONS ?=
BIN := .venv/bin
READY := .venv/.ready
PIP := $(BIN)/python -m pip --disable-pip-version-check
LOCKED := --quiet --no-compile --constraint requirements.lock
# uv installs several times faster than pip, but does not read pip's settings. So pip does the work
# if those name another index, and also if uv fails.
INSTALL = { ! $(PIP) config list | grep -E '\.(index-url|no-index)=' >/dev/null \
	&& { test -x $(BIN)/uv || $(PIP) install $(LOCKED) uv; } \
	&& $(BIN)/uv pip install --python $(BIN)/python $(LOCKED) --editable '$(1)'; } \
	|| $(PIP) install $(LOCKED) --editable '$(1)'
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest \
	--numprocesses auto --maxprocesses 8 --dist loadfile --no-loadscope-reorder
# Python compiles only the modules that a study imports, and must be allowed to keep them.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: paper quick applications test test-fast lint docs benchmark setup

paper: $(READY)
	$(BIN)/splcm run paper --cores $(CORES) $(OPTIONS)

quick: $(READY)
	$(BIN)/splcm run quick --cores $(CORES) $(OPTIONS)

applications: $(READY)
	$(BIN)/splcm run applications --cores $(CORES) $(OPTIONS)

test: $(READY)-test
	$(PYTEST)

# This leaves out the tests that start Snakemake or fit large problems.
test-fast: $(READY)-test
	$(PYTEST) -m 'not slow'

lint: $(READY)-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs
	@echo Open build/docs/index.html

benchmark: $(READY)-test
	$(BIN)/python -m benchmarks

setup: $(READY)

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "splcm needs Python 3.11 or later; try make PYTHON=python3.11")'
	@echo Installing splcm into .venv
	@$(PIP) --version >/dev/null 2>&1 || $(PYTHON) -m venv .venv
	@$(call INSTALL,.)
	touch $@

$(READY)-%: $(READY)
	@echo Adding the tools for $*
	@$(call INSTALL,.[$*])
	touch $@
