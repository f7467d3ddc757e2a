# Finds every library, in the system's folders or below any prefix in CMAKE_PREFIX_PATH, and names
# all that are missing in one message.

set(missing "")

# `found` names the variable that says whether it was found.
macro(fwi_require found description debian_package)
  if(NOT ${found})
    string(APPEND missing "  ${description}; on Debian, ${debian_package}\n")
  endif()
endmacro()

# fwi_find_package(NAME DEBIAN_PACKAGE [arguments of find_package...])
macro(fwi_find_package name debian_package)
  find_package(${name} QUIET ${ARGN})
  fwi_require(${name}_FOUND "${name} (its CMake package)" ${debian_package})
endmacro()

# What is missing is often not the module itself, but one that it requires.
function(fwi_ask_pkg_config_why reason)
  set(folders $ENV{PKG_CONFIG_PATH})
  string(REPLACE ":" ";" prefixes "$ENV{CMAKE_PREFIX_PATH}")
  foreach(prefix IN LISTS CMAKE_PREFIX_PATH prefixes)
    list(APPEND folders ${prefix}/lib64/pkgconfig ${prefix}/lib/pkgconfig ${prefix}/share/pkgconfig)
  endforeach()
  list(JOIN folders ":" path)
  execute_process(COMMAND ${CMAKE_COMMAND} -E env "PKG_CONFIG_PATH=${path}" ${PKG_CONFIG_EXECUTABLE}
                          --print-errors --short-errors --exists ${ARGN}
                  ERROR_VARIABLE errors ERROR_STRIP_TRAILING_WHITESPACE)
  string(REPLACE "\n" ". " errors "${errors}")
  set(${reason} ", which says: ${errors}" PARENT_SCOPE)
endfunction()

# fwi_find_modules(NAME DEBIAN_PACKAGE MODULE...) defines PkgConfig::NAME.
macro(fwi_find_modules name debian_package)
  pkg_check_modules(${name} QUIET IMPORTED_TARGET ${ARGN})
  string(JOIN " and " modules ${ARGN})
  set(reason "")
  if(NOT ${name}_FOUND)
    fwi_ask_pkg_config_why(reason ${ARGN})
  endif()
  fwi_require(${name}_FOUND "${modules} (for pkg-config${reason})" "${debian_package}")
endmacro()

macro(fwi_report_missing)
  if(missing)
    message(FATAL_ERROR "These were not found:\n${missing}"
            "Load their modules, or name the folders that they are installed below with "
            "-DCMAKE_PREFIX_PATH=\"/one/prefix;/another\". On Debian 12, deploy/install-deps.sh "
            "installs them all.")
  endif()
endmacro()

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
fwi_find_package(fmt libfmt-dev)
fwi_find_modules(fftw libfftw3-dev fftw3 fftw3f)
if(NOT FWI_CLIENT_ONLY)
  find_package(OpenMP QUIET COMPONENTS CXX)
  fwi_require(OpenMP_FOUND "a compiler with OpenMP" g++)
  fwi_find_package(Eigen3 libeigen3-dev NO_MODULE)
endif()
# The Python package compiles the misfits alone, which need no more.
if(SKBUILD)
  fwi_report_missing()
  return()
endif()

find_program(FWI_PROTOC protoc)
fwi_require(FWI_PROTOC "the program protoc" protobuf-compiler)
# From version 22, only its own package knows that it needs Abseil. Debian 12's has none.
find_package(Protobuf QUIET CONFIG)
if(NOT Protobuf_FOUND)
  fwi_find_package(Protobuf libprotobuf-dev MODULE)
endif()
# Not through pkg-config, which takes most of a minute to walk Abseil's files.
fwi_find_package(gRPC "libgrpc++-dev and protobuf-compiler-grpc" CONFIG)
fwi_find_package(OpenSSL libssl-dev)
fwi_find_package(spdlog libspdlog-dev)
fwi_find_package(CLI11 libcli11-dev)
fwi_find_package(tomlplusplus libtomlplusplus-dev)
fwi_find_modules(cairo "libcairo2-dev and libpng-dev" cairo libpng)

# A site's HDF5 often has no pkg-config file.
pkg_search_module(hdf5 QUIET IMPORTED_TARGET hdf5-serial hdf5)
if(hdf5_FOUND AND NOT HDF5_ROOT AND NOT DEFINED ENV{HDF5_ROOT})
  set(FWI_HDF5 PkgConfig::hdf5)
else()
  fwi_find_package(HDF5 libhdf5-dev COMPONENTS C)
  set(FWI_HDF5 HDF5::HDF5)
endif()

# Debian's CMake package for segyio does not say where the library is.
find_library(FWI_SEGYIO segyio)
find_path(FWI_SEGYIO_INCLUDE segyio/segy.h)
fwi_require(FWI_SEGYIO "segyio (its C library)" libsegyio-dev)
fwi_require(FWI_SEGYIO_INCLUDE "segyio/segy.h" libsegyio-dev)

if(NOT FWI_CLIENT_ONLY)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI COMPONENTS CXX)
  fwi_require(MPI_FOUND "MPI (mpicxx on the PATH, or -DMPI_CXX_COMPILER=...)" libopenmpi-dev)
  fwi_find_package(hwy libhwy-dev)
  fwi_find_package(SQLiteCpp "libsqlitecpp-dev and libsqlite3-dev")
  fwi_find_package(ZLIB zlib1g-dev)
  # Its CMake build installs a package, and its Meson build, which Debian uses, a pkg-config file.
  find_package(httplib QUIET CONFIG)
  set(FWI_HTTPLIB httplib::httplib)
  if(NOT httplib_FOUND)
    fwi_find_modules(httplib libcpp-httplib-dev cpp-httplib)
    set(FWI_HTTPLIB PkgConfig::httplib)
  endif()
  if(FWI_TESTS)
    fwi_find_package(GTest "libgtest-dev and libgmock-dev (or give -DFWI_TESTS=OFF)")
    fwi_find_package(rapidcheck "librapidcheck-dev (or give -DFWI_TESTS=OFF)")
    fwi_find_package(benchmark "libbenchmark-dev (or give -DFWI_TESTS=OFF)")
  endif()
endif()

fwi_report_missing()
