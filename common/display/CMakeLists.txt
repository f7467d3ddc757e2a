fwi_library(fwi_display PUBLIC fwi_base PRIVATE protobuf::libprotobuf)
fwi_off_the_hot_path(fwi_display)
