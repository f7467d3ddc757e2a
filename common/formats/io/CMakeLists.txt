fwi_library(fwi_formats_io PUBLIC fwi_base)
