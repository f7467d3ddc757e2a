fwi_library(fwi_grid PUBLIC fwi_base)
