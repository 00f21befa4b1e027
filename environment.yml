# For conda and Binder. tests/project/test_packaging.py keeps it in step with pyproject.toml.
name: rrbf
channels:
  - conda-forge
dependencies:
  - python=3.12  # Binder needs one minor version, and one that it supports
  - charset-normalizer>=3.3
  - filelock>=3.15.4
  - ipykernel>=6.17.1
  - ipywidgets>=8.1
  - joblib>=1.4
  - jupyterlab>=4.2
  - matplotlib-base>=3.9  # without Qt, which notebooks do not need
  - nbformat>=5.10
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2.2
  - papermill>=2.6
  - python-calamine>=0.3
  - scipy>=1.15
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - xopen>=2.0.2
  - pip
  - pip:
      - typst>=0.15
      - .
