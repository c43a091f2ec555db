PYTHON ?= python3
DEMO := .venv-demo
DEV := .venv
BENCH := .venv-bench

.PHONY: demo test lint faults fuzz bench honesty lock

demo: $(DEMO)/installed
	@$(DEMO)/bin/nextsample demo $(ARGS)

# The tests start the program hundreds of times, also where Python is told to keep no bytecode.
# Many wait for a server, so three workers keep two cores busy.
test: $(DEV)/installed
	$(DEV)/bin/python -m compileall -q nextsample
	$(DEV)/bin/pytest -n 3 --dist worksteal $(ARGS)

lint: $(DEV)/installed
	$(DEV)/bin/ruff check
	$(DEV)/bin/ruff format --check
	$(DEV)/bin/mypy --strict
	$(DEV)/bin/lint-imports

faults: $(DEV)/installed
	LONG_FAULTS=1 $(DEV)/bin/pytest tests/faults --timeout 3000 -v -s $(ARGS)

fuzz: $(DEV)/installed
	$(DEV)/bin/pip install -q --disable-pip-version-check atheris==3.0.0
	$(DEV)/bin/python -m fuzz $(ARGS)

bench: $(DEV)/installed $(BENCH)/installed
	$(DEV)/bin/python -m benchmarks $(ARGS)

honesty: $(DEV)/installed
	$(DEV)/bin/python -m benchmarks.honesty $(ARGS)

# Needs uv.
lock:
	uv pip compile -q --universal --no-header --no-annotate --python-version 3.11 \
		pyproject.toml -o requirements.txt
	uv pip compile -q --universal --no-header --no-annotate --python-version 3.11 \
		--group dev --extra postgres -c requirements.txt pyproject.toml -o requirements-dev.txt
	grep '^psycopg' requirements-dev.txt > requirements-postgres.txt

# The pins are complete, and --no-deps lets the tests' Sparkplug encoder sit beside paho 2.
define environment
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: set PYTHON=")'
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q --disable-pip-version-check --no-deps -r $<
	$(@D)/bin/pip install -q --disable-pip-version-check --no-deps -e .
	@touch $@
endef

$(DEMO)/installed: requirements.txt pyproject.toml
	$(environment)

$(DEV)/installed: requirements-dev.txt pyproject.toml
	$(environment)

$(BENCH)/installed:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install -q --disable-pip-version-check mqtt-exporter==1.12.1
	@touch $@
