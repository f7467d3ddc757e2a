fwi_library(fwi_inversion PUBLIC fwi_job fwi_sum PRIVATE fwi_optimizer)
