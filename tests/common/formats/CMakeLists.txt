fwi_test(formats_test fwi_formats rapidcheck ${FWI_HDF5})
target_compile_definitions(formats_test PRIVATE FWI_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
# These tests wait for files, not for arithmetic, and optimising them takes far longer.
target_compile_options(formats_test PRIVATE -O0)
