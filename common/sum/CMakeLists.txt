fwi_library(fwi_sum PUBLIC fwi_base)
