cmake_minimum_required(VERSION 3.25)
project(otfwi VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Full-waveform inversion service with optimal-transport misfits")

option(FWI_CLIENT_ONLY "Build fwictl alone, which needs no MPI" OFF)
option(FWI_TESTS "Build the tests and benchmarks" ON)
option(FWI_WERROR "Treat compiler warnings as errors" OFF)
set(FWI_SANITIZE "" CACHE STRING "Value for -fsanitize, such as address,undefined")

include(GNUInstallDirs)
include(deploy/cmake/Toolchain.cmake)
include(deploy/cmake/Targets.cmake)
include(deploy/cmake/Embed.cmake)
include(deploy/cmake/Layering.cmake)

add_subdirectory(proto)
add_subdirectory(common)
add_subdirectory(client)
if(NOT FWI_CLIENT_ONLY)
  add_subdirectory(server)
  add_subdirectory(worker)
  if(FWI_TESTS)
    enable_testing()
    add_subdirectory(tests)
  endif()
endif()

fwi_enforce_layering()
include(deploy/cmake/Packaging.cmake)
