# Each target first makes .venv, with only the packages that it needs, at the versions in constraints.txt.
# Options go through ARGS, as in `make study ARGS="--jobs 1"` or `make test ARGS="-k route"`.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --no-compile
# pip would write the packages' byte code on one core, and for their own tests too. This takes a quarter of the time.
# Some packages ship files that are not meant to compile, so a failure is ignored.
BYTE_COMPILE := $(BIN)/python -W ignore -m compileall -qq -j 0 -x '/tests/' $(VENV)/lib || true

.PHONY: help study extended tutorials lab test test-browser test-install lint compiled

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## /make \1|/p' Makefile | awk -F'|' '{ printf "%-19s%s\n", $$1, $$2 }'

study: $(VENV)/.base ## Run the paper's study into results/
	$(BIN)/windfarm study $(ARGS)

extended: $(VENV)/.base ## Run it with the extended experiments too
	$(BIN)/windfarm study --extended $(ARGS)

tutorials: $(VENV)/.base ## Run notebooks 12 and 13 into results/tutorials/
	$(BIN)/python -c 'from windfarm.study.publishing.executed_copies import write_tutorials; write_tutorials("results/tutorials")'

lab: $(VENV)/.base ## Open the notebooks in JupyterLab, on this machine only
	$(BIN)/python -m jupyterlab --ip=127.0.0.1 --LabApp.news_url=None \
		--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate --LabApp.extension_manager=readonly \
		--LabApp.default_url=/lab/tree/notebooks/00_overview.ipynb $(ARGS)

test: compiled ## Run the tests
	$(BIN)/python -m pytest -n 2 --dist loadgroup --no-loadscope-reorder $(ARGS)

test-browser: $(VENV)/.with-browser ## Drive JupyterLab and the reports in Chromium; writes screenshots/
	$(BIN)/python -m pytest -m browser tests/test_browser.py $(ARGS)

test-install: $(VENV)/.with-test ## Install a wheel and a git URL into new environments, and use each
	$(BIN)/python -m pytest -m install tests/test_packaging.py $(ARGS)

lint: $(VENV)/.with-test ## Check style, formatting and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Compile the searches before the tests start, so that no test waits for that. The byte code is written here too, since a
# machine that sets PYTHONDONTWRITEBYTECODE would make it in each process.
compiled: $(VENV)/.with-test
	$(BIN)/python -m compileall -q windfarm
	$(BIN)/python tests/compile_searches.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	$(BYTE_COMPILE)
	@touch $@

$(VENV)/.with-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[$*]'
	$(BYTE_COMPILE)
	@touch $@ $(VENV)/.base
