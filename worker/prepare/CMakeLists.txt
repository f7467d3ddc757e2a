fwi_library(fwi_prepare PUBLIC fwi_signal)
