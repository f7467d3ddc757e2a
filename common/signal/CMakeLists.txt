pkg_check_modules(fftw REQUIRED IMPORTED_TARGET GLOBAL fftw3 fftw3f)
fwi_library(fwi_signal PUBLIC fwi_survey PRIVATE PkgConfig::fftw)
