# Debian's CMake package for segyio does not say where the library is.
find_library(FWI_SEGYIO segyio REQUIRED)
fwi_library(fwi_formats_traces PUBLIC fwi_formats_geometry ${FWI_SEGYIO})
