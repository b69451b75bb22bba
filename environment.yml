# For conda users; `make` needs no conda. A test keeps this in step with pyproject.toml.
name: redwave
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - astropy>=7.0.2
  - charset-normalizer>=3.4
  - filelock>=3.25
  - joblib>=1.4
  - lazy-loader>=0.4
  - matplotlib>=3.10
  - numba>=0.61
  - numpy>=2.0
  - pooch>=1.8
  - python-dateutil>=2.9
  - scipy>=1.13
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - jupyterlab>=4.2
  - jupytext>=1.16
  - nbval>=0.11
  - pandas>=2.2
  - papermill>=2.6
  - pip
  - pip:
      - snakemake>=9.27,<10  # conda-forge has no build of it
      - -e .[book,test]
