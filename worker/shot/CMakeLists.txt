fwi_library(fwi_shot PUBLIC fwi_proto fwi_sum PRIVATE fwi_job fwi_misfit fwi_prepare fwi_wave)
