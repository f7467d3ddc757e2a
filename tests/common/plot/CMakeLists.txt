fwi_test(plot_test fwi_report PkgConfig::cairo)
set_target_properties(plot_test PROPERTIES UNITY_BUILD ON)
target_compile_options(plot_test PRIVATE -O0)
