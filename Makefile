# Each target sets up what it needs, in .venv, from a bare python3 (3.11 or later).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-slow test-oldest test-newest lint notebooks docs

demo: $(VENV)/.installed
	$(BIN)/bioenergetics demo --out demo

test: $(VENV)/.installed-dev
	$(PYTEST) -m "not slow"

test-slow: $(VENV)/.installed-dev
	$(PYTEST) -m slow

# The quick tests at each end of the range of versions in pyproject.toml, in fresh environments.
test-oldest: RESOLUTION := lowest-direct
test-newest: RESOLUTION := highest
test-oldest test-newest: test-%: | $(BIN)/pip
	$(BIN)/pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(PYTHON) .venv-$*
	$(BIN)/uv pip install --python .venv-$* --resolution $(RESOLUTION) --editable '.[cluster]'
	$(BIN)/uv pip install --quiet --python .venv-$* hypothesis openpyxl pytest pytest-xdist
	$(subst $(BIN),.venv-$*/bin,$(PYTEST)) -m "not slow" $(TESTS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: $(VENV)/.installed-notebooks
	ls notebooks/*.ipynb | QUICK=1 BIOENERGETICS_STRICT=1 xargs -n 1 -P 2 $(BIN)/jupyter-nbconvert --to notebook --execute \
		--output-dir build/notebooks

# A broken link, equation or docstring is an error. Open build/site/index.html.
docs: $(VENV)/.installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: try make PYTHON=python3.12" * (sys.version_info < (3, 11)) or 0)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@
