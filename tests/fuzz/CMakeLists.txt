# libFuzzer targets, which need Clang. tests/fuzz/run sets FWI_FUZZ and builds them.
if(NOT FWI_FUZZ)
  return()
endif()

foreach(name IN ITEMS traces models tables job_file)
  add_executable(fuzz_${name} ${name}.cc)
  target_link_libraries(fuzz_${name} PRIVATE fwi_formats)
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
endforeach()
target_link_libraries(fuzz_job_file PRIVATE fwi_jobfile)
