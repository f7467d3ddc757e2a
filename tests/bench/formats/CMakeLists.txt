add_executable(index_bench index_bench.cc)
target_link_libraries(index_bench PRIVATE fwi_formats_traces benchmark::benchmark_main)
set_target_properties(index_bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/test-bin)
