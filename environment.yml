# conda env create --file environment.yml && conda activate windfarm
# The dependencies are listed in pyproject.toml, and their tested versions in constraints.txt.
name: windfarm
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .
