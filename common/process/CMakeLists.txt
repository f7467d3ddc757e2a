fwi_library(fwi_process PUBLIC fwi_base Threads::Threads)
fwi_off_the_hot_path(fwi_process)
