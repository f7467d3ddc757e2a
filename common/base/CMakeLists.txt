find_package(fmt REQUIRED GLOBAL)
fwi_library(fwi_base PUBLIC fmt::fmt)
