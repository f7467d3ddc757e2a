fwi_library(fwi_job PUBLIC fwi_proto fwi_physics fwi_signal fwi_formats)
