# Everything that builds, plots and tests gfra, with no root. docs/installing.md says how to add CUDA and MPI.
name: gfra
channels:
  - conda-forge
  - nodefaults
dependencies:
  # Building.
  - gxx
  - cmake
  - ninja
  - tbb-devel
  - libhwy
  - fmt
  - zlib
  - nlohmann_json
  - tomlplusplus
  - cxxopts
  - libboost-devel
  - libmatio
  - libarchive
  - libutf8proc
  - howardhinnant_date
  - tzdata
  # Figures.
  - gnuplot
  - fonts-conda-forge
  # The Python package.
  - python >=3.10
  - pip
  - numpy
  - pandas
  - matplotlib-base
  - nanobind
  - scikit-build-core
  # Tests and benchmarks.
  - gtest
  - gmock
  - rapidcheck
  - benchmark
  - pytest
  - nbclient
  - ipykernel
