PYTHON ?= python3
BIN := .venv/bin
PIPE := PIPE_LAKE=demo-lake $(BIN)/pipe

.PHONY: install demo lint warm test test-lowest test-conda bench

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: install
	$(PIPE) ingest datasets/*.hgr
	$(PIPE) kernelize mixed
	$(PIPE) solve mixed --time-limit 10
	$(PIPE) sql "SELECT stage, rule, sum(vertices_removed) AS vertices \
	  FROM reductions JOIN runs USING (run_id) WHERE command = 'kernelize' \
	  GROUP BY ALL HAVING vertices > 0 ORDER BY vertices DESC"

# mypy and import-linter do not follow setuptools' package-dir, so they read a tree of links.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf .mypy_root && mkdir -p .mypy_root/kernelpipe
	cd .mypy_root/kernelpipe && ln -s $(addprefix ../../,package/__init__.py core storage pipeline cli) .
	$(BIN)/mypy -p kernelpipe
	PYTHONPATH=.mypy_root $(BIN)/lint-imports

warm: install
	$(BIN)/python -m compileall -q package core storage pipeline cli
	NUMBA_BOUNDSCHECK=1 $(BIN)/pipe warmup

test: install
	$(MAKE) --jobs 2 lint warm
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n 2 --dist worksteal

# Every dependency at the lowest version that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	sed -n '/^dependencies/,/^]/s/^ *"\([a-z-]*\)>=\([^,"]*\).*/\1==\2/p' pyproject.toml > .venv-lowest/lowest.txt
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/lowest.txt --editable '.[dev]'
	NUMBA_BOUNDSCHECK=1 .venv-lowest/bin/pipe warmup
	NUMBA_BOUNDSCHECK=1 .venv-lowest/bin/pytest -q -n 2 --dist worksteal $(TESTS)

# The wheel on conda-forge's Python, which is built otherwise than python.org's.
test-conda:
	rm -rf .venv-conda build
	micromamba create --quiet --yes --prefix $(CURDIR)/.venv-conda --channel conda-forge python=3.13 pip
	.venv-conda/bin/pip wheel --quiet --no-deps --wheel-dir .venv-conda/wheel .
	.venv-conda/bin/pip install --quiet .venv-conda/wheel/*.whl
	.venv-conda/bin/python -I tests/installed.py

bench: install
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[bench]'
	$(BIN)/python -m benchmarks $(SUITES)
	$(BIN)/python -m benchmarks.publish
