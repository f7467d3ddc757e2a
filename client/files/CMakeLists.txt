fwi_library(fwi_client_files PUBLIC fwi_formats PRIVATE fwi_signal)
