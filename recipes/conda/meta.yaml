# From the top of a clone:
#
#   conda build -c conda-forge -c bioconda recipes/conda
#
# If your channels lack `deflate`, first build it from the recipe that `grayskull pypi deflate` writes.

package:
  name: destruct-sv
  version: "0.1.0"

source:
  path: ../..

build:
  number: 0
  noarch: python
  script: python -m pip install --no-deps --no-build-isolation .
  entry_points:
    - destruct = destruct.cli.main:main

requirements:
  host:
    - python >=3.11
    - pip
    - setuptools >=77
  run:
    - python >=3.11
    - click >=8.1
    - deflate >=0.9,<0.10
    - networkx >=3.2
    - numba >=0.68
    - numpy >=2.0
    - parasail-python >=1.3.4
    - pysam >=0.24
    - rich >=13
    - scipy >=1.13

test:
  commands:
    - destruct demo

about:
  summary: A structural-variant caller for short reads
  license: MIT
  license_file: LICENSE
