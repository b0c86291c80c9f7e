# `make run` drives the demo, `make test` runs the tests and `make lint` the linters. Each sets up .venv first.
# PYTHON=/path/to/python chooses the interpreter; ARGS="..." is passed to ssc-agent or pytest.

VENV := .venv
BIN := $(VENV)/bin
CANDIDATES = python3 python3.12 python3.11 python3.10 \
	$(wildcard $(or $(PYENV_ROOT),$(HOME)/.pyenv)/versions/3.1[012]*/bin/python)
SUITABLE := import ensurepip, sys; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 12))
PYTHON ?= $(shell for p in $(CANDIDATES); do $$p -c '$(SUITABLE)' 2>/dev/null && echo $$p && break; done)
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run test lint install clean

run: install
	@$(BIN)/ssc-agent $(ARGS)

test: $(VENV)/.dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 8 --dist worksteal $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports
	$(BIN)/mypy

install: $(VENV)/.installed

clean:
	rm -rf $(VENV) build dist

$(VENV)/.created:
	@"$(PYTHON)" -c '$(SUITABLE)' 2>/dev/null || { \
		echo "Python 3.10, 3.11 or 3.12 with its venv module is needed; name one with PYTHON=..." >&2; exit 2; }
	"$(PYTHON)" -m venv $(VENV)
	@touch $@

$(VENV)/.installed: pyproject.toml $(VENV)/.created
	$(PIP) --editable .
	@touch $@

$(VENV)/.dev: pyproject.toml $(VENV)/.created
	$(PIP) --editable '.[dev]'
	@touch $(VENV)/.installed $@
