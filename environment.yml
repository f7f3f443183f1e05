# conda env create --file environment.yml
# conda activate rstgam
# python scripts/reproduce.py
#
# Python and the libraries that can change a result are pinned to the versions that made results/,
# as nearly as conda-forge allows. After a change, run scripts/verify.py.
name: rstgam
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - numpy=2.4.6
  - scipy=1.17.1
  - pandas=3.0.6
  - shapely=2.2.0
  - matplotlib=3.11.2
  - seaborn=0.13.2
  - jupyterlab>=4
  - nbconvert>=7.16.5
  - papermill>=2.6
  - pytest>=8
  - nbval>=0.11
  - pip
  - pip:
      - latex2mathml>=3.81.1
      - pythoncdt==2.0.2
      - --editable .[notebooks,lab,test,dask,geo,peers]
