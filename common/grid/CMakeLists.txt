fwi_library(fwi_grid PUBLIC fwi_base Threads::Threads)
fwi_vectorised(fwi_grid)
