# A compiler, Open MPI and every library, for a machine without root. See docs/install.md.
name: otfwi
channels: [conda-forge]
dependencies:
  - gcc_linux-64
  - gxx_linux-64
  - cmake
  - ninja
  - pkg-config
  - openmpi
  - libgrpc
  - libprotobuf
  - openssl
  - fmt
  - spdlog >=1.15 # Older ones do not say which fmt they need.
  - cli11
  - tomlplusplus
  - eigen
  - libhwy
  - sqlitecpp
  - cpp-httplib
  - zlib
  - fftw
  - hdf5
  - segyio <2
  - cairo
  - libpng
  # Cairo's pkg-config file requires theirs.
  - expat
  - freetype
  - glib
  - xorg-xorgproto
