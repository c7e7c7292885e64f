PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: paper install test test-browser test-neural results constraints

paper: install
	$(BIN)/fairbench run experiment=paper

install: $(VENV)/.installed

test: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2 --dist worksteal

test-browser: $(VENV)/.installed-dev
	$(BIN)/pytest -q -m browser

test-neural: $(VENV)/.installed-dev $(VENV)/.installed-neural
	$(BIN)/pytest -q -m neural

# Runs resume in outputs/. What a reader opens on the web is copied; `fairbench report` redraws the PDF and LaTeX.
RUNS ?= paper journal compare resolver_sweep frontier counterfactual
results: $(VENV)/.installed-neural
	for name in $(RUNS); do \
		$(BIN)/fairbench run experiment=$$name || exit 1; \
		run=outputs/$$name; [ $$name != resolver_sweep ] || run=$$run-compas; \
		rm -rf results/$$name && mkdir -p results/$$name && \
		cp -R $$run/*.* $$run/details $$run/figures $$run/tables results/$$name || exit 1; \
		rm -f results/$$name/figures/*.pdf results/$$name/tables/*.tex; \
	done

# Pins the newest versions that pyproject.toml allows. Torch's build (+cpu) and its CUDA libraries vary by machine.
constraints:
	$(PYTHON) -m venv --clear $(VENV)
	$(BIN)/pip install --quiet -e '.[dev,dask,neural]'
	$(BIN)/pip list --format freeze --exclude-editable --exclude pip --exclude setuptools \
		| sed -E -e 's/\+.*//' -e '/^(nvidia|cuda|triton)/d' > constraints.txt

$(VENV)/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("fairbench needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet -c constraints.txt -e .
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(BIN)/pip install --quiet -c constraints.txt -e '.[dev,dask]'
	touch $@

$(VENV)/.installed-neural: $(VENV)/.installed
	$(BIN)/pip install --quiet -c constraints.txt -e '.[neural]'
	touch $@
