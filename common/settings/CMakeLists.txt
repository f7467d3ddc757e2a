fwi_library(fwi_settings PUBLIC fwi_base PRIVATE tomlplusplus::tomlplusplus)
fwi_off_the_hot_path(fwi_settings)
