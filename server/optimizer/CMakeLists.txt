fwi_library(fwi_optimizer PUBLIC fwi_array fwi_grid)
fwi_vectorised(fwi_optimizer)
