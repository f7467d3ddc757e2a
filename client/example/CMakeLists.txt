fwi_library(fwi_example PUBLIC fwi_formats)
