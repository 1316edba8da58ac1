# Python with a ready-made PyBullet, for where pip would have to compile it. pip installs all the rest.
# `make` uses this file when it finds micromamba, mamba or conda. By hand: conda env create -p .venv -f environment.yml
name: twin
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.12,<3.14
  - numpy >=2.0
  - pybullet
  - pip
