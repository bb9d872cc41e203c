PYTHON ?= python3
BIN := .venv/bin
QUICK := $(addprefix tests/gym/,test_env.py test_vector.py markets solver scenarios/test_file.py wrappers/test_vectorised.py) \
	$(patsubst %,tests/agents/test_%.py,beliefs days) tests/cli/test_account_cases.py
# The tests make many large arrays. Without these, glibc returns each to the system, which takes a tenth of their time.
export MALLOC_TRIM_THRESHOLD_ := 1000000000
export MALLOC_MMAP_THRESHOLD_ := 1000000000
# The tests start many processes, and each would compile its modules again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo docs quick lint kernels test test-release test-lowest test-on
install: .venv/installed

# torch goes in first, so that the pinned development version satisfies the package's range.
.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "SafeBid needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet torch==2.13.0
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@

demo: .venv/installed
	$(BIN)/safebid run --agent gcb gcb-safe --scenario budget-bound --seeds 20 --logdir runs/demo

docs: .venv/installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

# For each edit. `make test` runs everything.
quick: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/pytest -q -n 2 $(QUICK)

lint: docs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

# Fills Numba's cache, which each of the tests' workers would otherwise do for itself.
kernels: .venv/installed
	$(BIN)/safebid run --agent gcb-auto gcb-safe,solver=grid --scenario mixed-1 --seeds 1 --days 10 > /dev/null

test: .venv/installed-dev
	$(MAKE) -j 2 lint kernels
	$(BIN)/pytest -q -n 2 --dist worksteal

# Before a release: also the slow tests, such as the trainings and the scores that agents must reach.
test-release: test
	$(BIN)/pytest -q -n 2 -m slow

# The tests on another Python, in an environment of its own: make test-on PYTHON=python3.14
test-on:
	$(PYTHON) -m venv --clear .venv-other
	.venv-other/bin/pip install --quiet torch==2.13.0
	.venv-other/bin/pip install --quiet --editable '.[dev]'
	.venv-other/bin/pytest -q -n 2

# The tests against the oldest versions that pyproject.toml allows, torch aside.
test-lowest: .venv-lowest/installed
	.venv-lowest/bin/pytest -q -n 2

.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) scripts/lowest_versions.py > .venv-lowest/floors.txt
	.venv-lowest/bin/pip install --quiet torch==2.13.0
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/floors.txt --editable '.[arena,dask,sb3,minari]' hypothesis mkdocstrings-python optuna pytest pytest-xdist
	@touch $@
