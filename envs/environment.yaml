# For clusters that provide software through conda. From the project's root:
#   conda env create --file envs/environment.yaml && conda activate voltine && pip install --no-deps .
name: voltine
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
