# Each target makes its own virtual environment, so Python 3.11 or later is all that it needs.
PYTHON ?= python3

.PHONY: compare test lint docs benchmark check-further check-bounds check-install

compare: .venv/installed
	.venv/bin/python scripts/compare_algorithms.py $(ARGS)

# Many tests start a process. Where Python writes no bytecode, each would compile the sources again.
test: .venv-dev/installed
	.venv-dev/bin/python -m compileall -q deap_wsn
	.venv-dev/bin/pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

check-further:
	$(MAKE) test ARGS="-m further $(ARGS)"

lint: .venv-dev/installed
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy

# Any warning fails the build. Every page is read again, so that no warning is missed.
docs: .venv-dev/installed
	.venv-dev/bin/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs
	@echo "The manual is in build/docs/index.html"

benchmark: .venv-dev/installed
	.venv-dev/bin/python scripts/benchmark.py $(ARGS)

# Uses a separate cache, so that the bounds-checked kernels do not replace the usual ones.
check-bounds: .venv-dev/installed
	cache=$$(mktemp -d) && trap 'rm -rf "$$cache"' EXIT && \
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR="$$cache" .venv-dev/bin/pytest -n auto --maxprocesses 4 \
	    -m "" tests/test_kernels.py tests/network tests/evolution tests/placement

check-install: .venv-dev/installed
	bash .ci/check-install $(ARGS)

.venv-dev/installed: EXTRAS = [dev]
.venv/installed .venv-dev/installed: setup.cfg
	$(PYTHON) -c 'import sys; sys.exit("deap_wsn needs Python 3.11 or later" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable '.$(EXTRAS)'
	touch $@
