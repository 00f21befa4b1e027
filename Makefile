PYTHON ?= python3
VENV ?= .venv
BIN = $(abspath $(VENV))/bin
INSTALL = "$(BIN)/python" -m pip install --quiet --disable-pip-version-check --no-compile \
	$(PINS) -e
# The pinned versions have no wheels for Python 3.15 or later, which gets the newest ones instead.
PINS = $(shell $(PYTHON) -c "import sys; sys.version_info < (3, 15) and print('-c constraints.txt')")
# pip would write the bytecode on one core, and for the packages' own tests too. It is only a cache.
BYTECODE = "$(BIN)/python" -m compileall -qq -j 0 -x /tests/ "$(VENV)/lib" rrbf || true
# The test workers already fill the cores. And glibc would give freed memory back to the system
# after each fit, only to ask for it again.
TEST_ENV = OPENBLAS_NUM_THREADS=1 MALLOC_TOP_PAD_=100000000 MALLOC_MMAP_THRESHOLD_=30000000
# The files keep their order, so that the long notebooks do not come last.
PYTEST = $(TEST_ENV) "$(BIN)/pytest" -q -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder
# A user-level "python3" kernel must not win over the environment's own.
export JUPYTER_PATH = $(abspath $(VENV))/share/jupyter

# Python ignores an editable install in a folder that iCloud hides.
export PYTHONPATH := $(CURDIR)$(if $(PYTHONPATH),:$(PYTHONPATH))

# What `make check` runs. These tests start no notebook kernel, and make few large fits.
QUICK = tests/test_method.py tests/test_problems.py tests/files tests/paper/test_paper.py \
	$(patsubst %,tests/project/test_%.py,packaging tables) \
	$(patsubst %,tests/interpolator/test_%.py,inputs numerics oracle pickles queries std)
# The extra that brings Sphinx. `make test` has it already, and must not run two pips at once.
BOOK_EXTRA = book

.PHONY: reproduce test floors check compile lint book lab benchmarks examples

reproduce: $(VENV)/.has-rrbf
	"$(BIN)/rrbf" reproduce

# Compiling takes only one core, so the other installs the test tools, lints and builds the book.
test: $(VENV)/.has-rrbf
	$(MAKE) --no-print-directory -j 2 compile lint book BOOK_EXTRA=test
	RRBF_BOOK=book/_build/html $(PYTEST) \
		--nbval --nbval-current-env notebooks/*.ipynb tests rrbf README.md docs

check: $(VENV)/.has-rrbf
	$(MAKE) --no-print-directory -j 2 compile lint
	$(PYTEST) $(QUICK) rrbf README.md docs

# A quick run on the lowest versions that pyproject.toml allows, installed as a user would.
floors:
	$(PYTHON) tests/floors.py

compile: $(VENV)/.has-rrbf
	"$(BIN)/python" -c "import rrbf; rrbf.precompile()"

lint: $(VENV)/.has-test
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"

# From scratch, since Sphinx would not repeat its warnings about pages that have not changed.
book: $(VENV)/.has-$(BOOK_EXTRA)
	rm -rf book/_build
	"$(BIN)/sphinx-build" --quiet --fail-on-warning -c book -d book/_build/doctrees . book/_build/html
	@echo "Open book/_build/html/index.html"

# The server's root is the whole project, so that the notebooks' links to docs/ work.
lab: $(VENV)/.has-lab
	"$(BIN)/jupyter" lab --notebook-dir=. notebooks/01_method.ipynb

benchmarks: $(VENV)/.has-bench
	"$(BIN)/python" -m benchmarks.accuracy
	"$(BIN)/python" -m benchmarks.rough meshes noise jumps
	"$(BIN)/python" -m benchmarks.speed
	"$(BIN)/python" -m benchmarks.release
	"$(BIN)/python" -m benchmarks.ordinary
	"$(BIN)/python" -m benchmarks.cost
	"$(BIN)/python" -m benchmarks.forms
	"$(BIN)/python" -m benchmarks.method
	"$(BIN)/python" -m benchmarks.beyond
	"$(BIN)/python" -m benchmarks.poles
	"$(BIN)/python" -m benchmarks.trust
	"$(BIN)/python" -m benchmarks.ablation
	"$(BIN)/python" -m benchmarks.tables

# Refreshes the stored outputs of the notebooks that `reproduce` does not run.
examples: $(VENV)/.has-rrbf
	"$(BIN)/python" -m rrbf._tools.refresh notebooks/0[6-9]_*.ipynb notebooks/11_*.ipynb

$(VENV)/.has-rrbf: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "rrbf needs Python 3.11 or later: try make PYTHON=python3.12")'
	test -x "$(BIN)/pip" || $(PYTHON) -m venv "$(VENV)"
	$(INSTALL) .
	$(BYTECODE)
	touch "$@"

$(VENV)/.has-%: $(VENV)/.has-rrbf
	$(INSTALL) ".[$*]"
	$(BYTECODE)
	touch "$@"
