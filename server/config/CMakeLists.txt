fwi_library(fwi_config PUBLIC fwi_base PRIVATE fwi_settings fwi_process)
fwi_off_the_hot_path(fwi_config)
