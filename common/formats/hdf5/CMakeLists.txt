pkg_search_module(hdf5 REQUIRED IMPORTED_TARGET GLOBAL hdf5-serial hdf5)
fwi_library(fwi_formats_hdf5 PUBLIC fwi_formats_io PRIVATE fwi_formats_text PkgConfig::hdf5)
