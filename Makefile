# Needs only Python 3.11+ and make. For example: make paper PYTHON=python3.12 CORES=4
PYTHON ?= python3
CORES ?= all

# Kernels and workflow jobs find their commands in .venv.
export PATH := $(CURDIR)/.venv/bin:$(PATH)
BIN := .venv/bin
VENV := .venv/installed
SNAKEMAKE = $(BIN)/python workflow/scripts/launch.py $@ --cores $(CORES) $(ARGS)

# These two are paths, so they pass through the environment, where nothing expands or parses them.
unexport SHEET OUT
ifneq ($(value SHEET),)
export REDWAVE_SHEET := $(value SHEET)
endif
ifneq ($(value OUT),)
export REDWAVE_OUT := $(value OUT)
endif

.PHONY: paper sweep book lab notebooks campaign survey deep bench calibrate sources
.PHONY: lint test test-code test-notebooks

paper sweep campaign survey deep calibrate sources: $(VENV)
	@$(SNAKEMAKE)

# Built afresh each time, so that no page outlives its source and no warning is hidden by a cache.
book: $(VENV)
	rm -rf results/book results/book-cache
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir book \
		--doctree-dir results/book-cache . results/book
	@echo "The book is ready: open results/book/index.html"

lint: $(VENV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache --no-logo
	$(BIN)/mypy redwave $(wildcard workflow/scripts/*.py calibration/*.py benchmarks/*.py)

# The notebooks run beside the rest, so that no core waits for the last test of either.
test: $(VENV)
	$(MAKE) --jobs 3 --no-print-directory test-notebooks test-code

test-code: book lint
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal tests

test-notebooks: $(VENV)
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest \
		--nbval --nbval-current-env --nbval-sanitize-with notebooks/nbval.cfg notebooks

lab: $(VENV)
	$(BIN)/jupyter lab $(ARGS)

notebooks: $(VENV)
	$(BIN)/python workflow/scripts/refresh.py $(or $(ARGS),$(sort $(wildcard notebooks/*.py)))

bench: $(VENV)
	$(if $(ARGS),,$(BIN)/python benchmarks/pairs.py)
	$(BIN)/python benchmarks/bench.py $(ARGS)
	$(BIN)/python -m workflow.scripts.headlines

# The stamp is written last, so an interrupted install is taken up again.
$(VENV): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "redwave needs Python 3.11 or later; name one with PYTHON=")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --no-compile \
		-r requirements.lock
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation -e .
	touch $@
