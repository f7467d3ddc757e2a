fwi_library(fwi_array PUBLIC fwi_process)
fwi_vectorised(fwi_array)
