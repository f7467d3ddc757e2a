find_package(benchmark REQUIRED)
fwi_add_subdirectories()
