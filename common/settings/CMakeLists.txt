pkg_check_modules(toml REQUIRED IMPORTED_TARGET tomlplusplus)
fwi_library(fwi_settings PUBLIC fwi_base PRIVATE PkgConfig::toml)
fwi_off_the_hot_path(fwi_settings)
