#!/usr/bin/env bash
# Installs the Debian 12 packages that otfwi builds and tests with. Run it as root or with sudo
# rights.  usage: deploy/install-deps.sh [--lint]
set -euo pipefail

packages=(
  build-essential ccache cmake mold ninja-build pkg-config
  libgrpc++-dev libprotobuf-dev protobuf-compiler protobuf-compiler-grpc libssl-dev
  libopenmpi-dev openmpi-bin
  libeigen3-dev libfftw3-dev libhwy-dev
  libhdf5-dev libsegyio-dev libsqlite3-dev libsqlitecpp-dev
  libcli11-dev libfmt-dev libspdlog-dev libtomlplusplus-dev
  libbenchmark-dev libgmock-dev libgtest-dev librapidcheck-dev
  iproute2 openssl python3-grpcio python3-h5py python3-numpy python3-protobuf
)
if [[ ${1:-} == --lint ]]; then
  packages+=(clang-format-19 clang-tidy-19 git libomp-19-dev python3-venv shellcheck)
fi

missing=()
for package in "${packages[@]}"; do
  status=$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null || true)
  [[ $status == installed ]] || missing+=("$package")
done
((${#missing[@]} > 0)) || exit 0

as_root=()
((EUID == 0)) || as_root=(sudo)
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
  apt-get install -y -qq --no-install-recommends "${missing[@]}"
