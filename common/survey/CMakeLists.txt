fwi_library(fwi_survey PUBLIC fwi_grid)
