fwi_library(fwi_evaluation PUBLIC fwi_proto fwi_physics fwi_signal)
