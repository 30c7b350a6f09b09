# `make run` serves the shipped models; `make test` runs the tests. Each sets up what it needs in .venv.
PYTHON_VERSION := $(shell cat .python-version)
PYTHON ?= python$(PYTHON_VERSION)
VENV ?= .venv
INSTALL = $(VENV)/bin/python -m uv pip install --quiet --python $(VENV)/bin/python --constraint constraints.txt

# The oldest libraries that pyproject.toml allows, and the tests that touch each library.
LOWEST = $(VENV)-lowest
LOWEST_TESTS = tests/test_dependencies.py tests/ecg/reading/test_formats.py tests/service/test_files.py \
	tests/service/test_routes.py tests/service/test_tickets.py

.PHONY: run test test-lowest lint setup constraints

run: $(VENV)/.service
	$(VENV)/bin/ecglocate serve

# A third process fills the time in which the other two wait for servers.
test: setup
	if command -v npm >/dev/null; then npm install --silent --no-package-lock --prefix tests/clients/typescript; fi
	env -u PYTHONDONTWRITEBYTECODE $(VENV)/bin/python -m pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder $(ARGS)

# Each version of pydantic words its schemas in its own way, so openapi.json is not compared.
test-lowest: $(LOWEST)/.installed
	env -u PYTHONDONTWRITEBYTECODE $(LOWEST)/bin/python -m pytest $(LOWEST_TESTS) \
		-k "not committed_description" $(ARGS)

lint: setup
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports
	tests/web/check.sh

setup: $(VENV)/.everything

$(VENV)/.uv: .python-version
	@$(PYTHON) -c '' || { echo "Python $(PYTHON_VERSION) is needed: ONNX Runtime and h5py have no wheels for a newer one. Install it, or name it with PYTHON=."; exit 1; }
	$(PYTHON) -m venv --clear $(VENV)
	$(VENV)/bin/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt uv
	touch $@

$(VENV)/.service: pyproject.toml constraints.txt $(VENV)/.uv
	$(INSTALL) --compile-bytecode --editable .
	touch $@

$(VENV)/.everything: pyproject.toml constraints.txt $(VENV)/.uv
	$(INSTALL) --editable '.[personalise,dev]'
	touch $@ $(VENV)/.service

$(LOWEST)/.installed: pyproject.toml | $(VENV)/.uv
	$(VENV)/bin/python -m uv venv --quiet --clear --no-python-downloads --python $(VENV)/bin/python $(LOWEST)
	$(VENV)/bin/python -m uv pip compile --quiet pyproject.toml --python $(LOWEST)/bin/python \
		--resolution lowest-direct --output-file $(LOWEST)/lowest.txt >/dev/null
	$(VENV)/bin/python -m uv pip install --quiet --python $(LOWEST)/bin/python --constraint $(LOWEST)/lowest.txt \
		--editable . edfio httpx hypothesis jsonschema pytest
	touch $@

constraints: | $(VENV)/.uv
	$(VENV)/bin/python -m uv pip compile --quiet pyproject.toml --all-extras --universal --python-version $(PYTHON_VERSION) \
		--no-header --no-annotate --output-file constraints.txt
