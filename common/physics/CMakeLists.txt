fwi_library(fwi_physics PUBLIC fwi_grid)
