PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo compile test lint coverage install-test schemas reference clean

demo: $(VENV)/.base ## Solve the starter instance, and write its plan, diagram and report to out/
	mkdir -p out
	"$(BIN)/python" -m cpsched.solvers.search.compiled
	"$(BIN)/cpsched" solve instances/tamping.toml -o out/plan.json --plot out/diagram.png
	"$(BIN)/cpsched" check instances/tamping.toml out/plan.json
	"$(BIN)/cpsched" report instances/tamping.toml out/plan.json -o out/report.html

compile: $(VENV)/.dev ## Compile the search, which the tests would otherwise wait for
	"$(BIN)/python" -m cpsched.solvers.search.compiled

test: compile ## Run the tests; pass pytest's arguments as ARGS="..."
	"$(BIN)/pytest" -n 2 --dist worksteal $(ARGS)

coverage: ## Run the tests, and report the share of lines and branches that they reach
	$(MAKE) test ARGS="--cov --cov-report=term:skip-covered $(ARGS)"

lint: $(VENV)/.dev ## Check style, types and layers
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

install-test: $(VENV)/.dev ## Install from a wheel and from git, outside the checkout, and solve
	.ci/install-test "$(BIN)/python"

schemas: $(VENV)/.base ## Rewrite docs/schemas/ after a change to the railway classes
	"$(BIN)/python" -m cpsched.formats.schema docs/schemas

reference: $(VENV)/.dev ## Rewrite docs/api.md after a change to a public name or its docstring
	"$(BIN)/python" docs/reference.py

clean:
	rm -rf out build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache .import_linter_cache .coverage

$(VENV)/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "cpsched needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv "$(VENV)"

$(VENV)/.base: pyproject.toml | $(VENV)/pyvenv.cfg
	"$(BIN)/python" -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(VENV)/pyvenv.cfg
	"$(BIN)/python" -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ $(VENV)/.base
