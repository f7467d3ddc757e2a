fwi_library(fwi_optimizer PUBLIC fwi_grid)
