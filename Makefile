PYTHON ?= python3
DATA ?= ../shared/data
VENV := .venv
BIN := $(VENV)/bin
LOWEST := .venv-lowest
READY := $(VENV)/.ready
PACKAGES := $(shell sed -n 's/^"inferopt\.[a-z_]*" = "\(.*\)"$$/\1/p' pyproject.toml)

.PHONY: run test test-all test-lowest bench docs lint setup

run: $(READY)
	$(BIN)/inferopt train problem=warcraft layer=perturbed_mult

test: lint
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

test-all: lint docs
	$(BIN)/pip install --quiet --constraint constraints.txt ray
	$(BIN)/pytest -n 2 --dist loadfile

# The tests on the oldest version of each package that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv $(LOWEST)
	sed -n '/^dependencies/,/^]/s/^ *"\([a-z-]*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install --quiet --requirement $(LOWEST)/pins.txt --editable ".[dev]"
	$(LOWEST)/bin/pytest -n 2 --dist loadfile -m "not slow"

# Two threads, whatever the machine. A missed aim is reported; only results that disagree fail.
# DATA is the folder of the real data that docs/performance.md describes.
bench: $(READY)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[bench]"
	status=0; for script in agreement.py real_size.py "own_solver.py $(DATA)" \
			"whole_commands.py $(DATA)" "default_runs.py $(DATA)" steps.py \
			time_to_gap.py small_programs.py suite.py vehicle_oracle.py overhead.py growth.py \
			reading.py deciding.py own_network.py; do \
		TQDM_DISABLE=1 OMP_NUM_THREADS=2 $(BIN)/python benchmarks/$$script || status=1; echo; \
	done; exit $$status

# The manual as a site, in build/site. A broken link or docstring fails the build.
docs: $(READY)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[docs]"
	$(BIN)/mkdocs build

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	MYPYPATH=$(VENV)/typed $(BIN)/mypy -p inferopt
	PYTHONPATH=$(VENV)/typed $(BIN)/lint-imports --no-cache --no-logo

setup: $(READY)

# mypy, import-linter and editors cannot follow setuptools' package-dir mapping,
# so they get a folder of links.
$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	mkdir -p $(VENV)/typed/inferopt
	for name in $(PACKAGES); do ln -sfn ../../../$$name $(VENV)/typed/inferopt/$$name; done
	for file in api/*.py; do ln -sfn ../../../$$file $(VENV)/typed/inferopt; done
	touch $@
