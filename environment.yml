# From this folder: conda env create -f environment.yml, then conda activate crmlib.
# The packages are those of pyproject.toml; a test keeps the two in step.
name: crmlib
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15
  - lazy-loader>=0.4
  - numpy>=2
  - pandas>=2.2.2
  - scipy>=1.15
  - statsmodels>=0.14.5
  - babel>=2.14
  - charset-normalizer>=3.3
  - xlrd>=2.0.1
  - xlsxwriter>=3.1
  - cycler>=0.12
  - matplotlib>=3.9
  - pillow>=10.1
  - filelock>=3.30
  - ipykernel>=6.29
  - ipython>=8.18
  - jupyter_client>=8.0.3
  - jupyter_core>=5.7
  - jupyterlab>=4
  - nbformat>=5.9
  - nbval>=0.11
  - papermill>=2.7,<3
  - tqdm>=4.66
  - jinja2>=3.1
  - markupsafe>=2.1.2
  - mistune>=3,<4
  - pygments>=2.17
  - pip
  - pip:
      - python-calamine>=0.11
      - math-core>=0.9,<0.10
      - -e .
