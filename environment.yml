# From this folder: conda env create -f environment.yml, then conda activate crmlib.
# The packages are those of pyproject.toml; a test keeps the two in step.
name: crmlib
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.14
  - numpy>=2
  - pandas>=2.2
  - scipy>=1.15
  - statsmodels>=0.14
  - babel
  - charset-normalizer
  - python-calamine
  - xlsxwriter
  - cycler
  - matplotlib>=3.9
  - pillow
  - ipykernel
  - ipython
  - jupyter_client>=8
  - jupyter_core>=5.7
  - jupyterlab>=4
  - nbformat
  - nbval>=0.11
  - papermill>=2.7,<3
  - tqdm
  - mistune>=3,<4
  - pygments
  - pip
  - pip:
      - math-core>=0.9,<1
      - -e .
