# make reproduce    the paper's figures and tables, into results/
# make extensions   the studies beyond the paper, into results/
# make quick        a small run of every notebook, into scratch/quick/
# make verify       check results/ against the notebooks; ALL=1 reruns every costly step in full
# make figures      redraw the stored studies' figures as PNG and PDF, into scratch/figures/
# make run NOTEBOOK=02_horseshoe ARGS="-p replicates=5"
#                   one notebook or several, into scratch/runs/
# make diff         what moved in scratch/runs/ (FOLDER=) against results/ (OTHER=)
# make html         results/, the notebooks and the manual as an offline site, into scratch/html/
# make test         lint, types, unit tests, notebooks, and verify of the paper's studies
# make lab          open the guide to the notebooks in JupyterLab
# make notebooks    refresh the outputs stored in notebooks/
# make bench        time the estimator beside its peers
# make wheels       check that the pinned versions have wheels on every stated system
# make lowest       test on the oldest versions that pyproject.toml allows; TESTS=tests/io picks some
#
# NOTEBOOK="02 07" limits verify, figures and notebooks.
# ARGS=--keep-going stores the studies that succeed.
# WORKERS=N limits the processes; SCHEDULER=tcp://HOST:PORT uses a Dask cluster.
# Each target first installs what it needs into .venv, with PYTHON, which must be 3.11 to 3.15.

PYTHON ?= python3
VENV := .venv/bin/python
READY := .venv/ready
LOWEST := scratch/lowest
TESTS := tests notebooks
FOLDER := scratch/runs
EVERYTHING := notebooks,lab,test,dask,geo,peers
OPTIONS = $(if $(WORKERS),--workers $(WORKERS)) $(if $(SCHEDULER),--scheduler $(SCHEDULER)) $(ARGS)

# Wheels only: where one is missing, pip then names it, and does not end in a compiler.
install = $(VENV) -m pip install --quiet --disable-pip-version-check --only-binary :all: \
	--constraint constraints.txt --editable ".[$(1)]"
# The marks of the extras that a target needs; or of all of them, once all have been installed.
needs = $(or $(wildcard $(READY)),$(addprefix .venv/has-,$(1) $(if $(SCHEDULER),dask)))

export PATH := $(CURDIR)/.venv/bin:$(PATH)
export JUPYTER_PREFER_ENV_PATH := 1
export VECLIB_MAXIMUM_THREADS := 1

.PHONY: help setup reproduce extensions quick run verify figures diff html test lab notebooks
.PHONY: bench wheels lowest
.NOTPARALLEL:

help:
	@sed -n '/^#/!q; s/^# \{0,1\}//p' Makefile

setup: $(READY)

.venv/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 16) and \
		"The pinned versions need Python 3.11 to 3.15. Name one, as in: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv .venv

$(READY): pyproject.toml constraints.txt | .venv/bin/pip
	$(call install,$(EVERYTHING))
	@touch $@

.venv/has-%: pyproject.toml constraints.txt | .venv/bin/pip
	$(call install,$*)
	@touch $@

reproduce: $(call needs,notebooks)
	$(VENV) scripts/reproduce.py $(OPTIONS)

extensions quick: $(call needs,notebooks peers)
	$(VENV) scripts/reproduce.py $@ $(OPTIONS)

run: $(call needs,notebooks peers)
	$(if $(NOTEBOOK),,$(error Name a notebook, as in: make run NOTEBOOK=02_horseshoe))
	$(VENV) scripts/reproduce.py $(NOTEBOOK) $(OPTIONS)

verify: $(call needs,notebooks peers)
	$(VENV) scripts/verify.py $(NOTEBOOK) $(if $(filter-out 0,$(ALL)),--all) $(OPTIONS)

figures: $(call needs,notebooks peers)
	$(VENV) scripts/figures.py $(NOTEBOOK) $(OPTIONS)

diff: $(call needs,notebooks)
	$(VENV) scripts/diff.py $(FOLDER) $(OTHER) $(ARGS)

html: $(call needs,notebooks)
	$(VENV) scripts/build_html.py

test: $(READY)
	$(VENV) -m ruff check
	$(VENV) -m ruff format --check
	$(VENV) -m mypy
	$(VENV) -m pytest --numprocesses 2 --dist loadscope --nbval --nbval-current-env tests notebooks
	$(VENV) scripts/verify.py paper

# The whole checkout is served, since the notebooks link to results/ and docs/. The settings in
# scripts/jupyterlab/ make JupyterLab render Markdown, where it would open its editor.
lab: $(call needs,notebooks lab peers)
	$(VENV) -m jupyterlab . --LabApp.default_url=/lab/tree/notebooks/README.md \
		--LabApp.app_settings_dir=scripts/jupyterlab $(ARGS)

notebooks: $(call needs,notebooks peers)
	$(VENV) scripts/refresh_notebooks.py $(NOTEBOOK)

bench: $(READY)
	@$(call install,bench) || echo "glum could not be installed: going on without it."
	$(VENV) scripts/benchmark.py $(ARGS)

wheels: $(call needs,notebooks)
	$(VENV) scripts/check_wheels.py $(ARGS)

# Each >= of pyproject.toml becomes ==, in an environment of its own. Such versions need Python 3.11.
$(LOWEST)/ready: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info[:2] != (3, 11) and \
		"The oldest versions need Python 3.11. Name it, as in: make lowest PYTHON=python3.11")'
	$(PYTHON) -m venv --clear $(LOWEST)
	grep -oE '[a-z][a-z0-9-]*>=[0-9.]+' pyproject.toml | sed 's/>=/==/' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check --only-binary :all: \
		--constraint $(LOWEST)/pins.txt --editable ".[$(EVERYTHING)]"
	@touch $@

# The notebooks must run and their assertions hold; older libraries print their outputs otherwise.
lowest: $(LOWEST)/ready
	PATH="$(CURDIR)/$(LOWEST)/bin:$$PATH" python -m pytest --nbval-lax --nbval-current-env $(TESTS) $(ARGS)
