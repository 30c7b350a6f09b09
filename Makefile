# `make run` serves the shipped models; `make test` runs the tests. Each sets up what it needs in .venv.
# The service runs on Python 3.11; dolfinx's wheel needs 3.12.
PYTHON ?= $(shell for name in python3.12 python3.13 python3; do $$name -c '' 2>/dev/null && echo $$name && break; done)
VENV ?= .venv
INSTALL = $(VENV)/bin/python -m uv pip install --quiet --python $(VENV)/bin/python --constraint constraints.txt

.PHONY: run test lint setup constraints

run: $(VENV)/.service
	$(VENV)/bin/ecglocate serve

test: setup
	if command -v npm >/dev/null; then npm install --silent --no-package-lock --prefix tests/clients/typescript; fi
	env -u PYTHONDONTWRITEBYTECODE $(VENV)/bin/python -m pytest --numprocesses 2 --dist loadfile $(ARGS)

lint: setup
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports
	tests/web/check.sh

setup: $(VENV)/.everything

$(VENV)/.uv:
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt uv
	touch $@

$(VENV)/.service: pyproject.toml constraints.txt | $(VENV)/.uv
	$(INSTALL) --compile-bytecode --editable .
	touch $@

$(VENV)/.everything: pyproject.toml constraints.txt | $(VENV)/.uv
	$(INSTALL) --editable '.[hifi,training,dev]'
	touch $@ $(VENV)/.service

constraints: | $(VENV)/.uv
	$(VENV)/bin/python -m uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --output-file constraints.txt
