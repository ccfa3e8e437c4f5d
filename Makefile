PYTHON ?= python3
BIN := .venv/bin
FOLDERS := cli deploy flows reports evaluation estimation forecast tasks runs project models warehouse disk validation messages
# The tests start dozens of processes, each of which would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test quick lint types wheel bench docs lock

install: .venv/installed

.venv/installed: pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.lock
	$(BIN)/pip install --quiet --no-deps -e .
	touch $@

demo: install
	$(BIN)/roundcast demo demo

test: install
	$(BIN)/pytest -n 2 --dist loadgroup

quick: install
	$(BIN)/pytest -n 2 -m "not slow"

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports

# The root is the package, so mypy has to see it under the package's name.
types: install
	dir=$$(mktemp -d) && ln -s "$(CURDIR)" $$dir/roundcast && cd $$dir && \
	"$(CURDIR)/$(BIN)/mypy" --config-file roundcast/pyproject.toml --cache-dir "$(CURDIR)/.mypy_cache" \
		$(FOLDERS:%=-p roundcast.%) -m roundcast; status=$$?; rm -r $$dir; exit $$status

wheel: install
	.ci/wheel

bench: install
	$(BIN)/python benchmarks/run.py

docs: install
	$(BIN)/python scripts/settings_reference.py
	$(BIN)/python scripts/tables_reference.py

lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -o requirements.lock
