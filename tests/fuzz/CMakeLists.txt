# libFuzzer targets, which need Clang. tests/fuzz/run sets FWI_FUZZ and builds them.
if(NOT FWI_FUZZ)
  return()
endif()

foreach(name IN ITEMS traces models hdf5 tables job_file job_keys)
  add_executable(fuzz_${name} ${name}.cc)
  target_link_libraries(fuzz_${name} PRIVATE fwi_formats)
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
endforeach()
target_link_libraries(fuzz_hdf5 PRIVATE ${FWI_HDF5})
target_link_libraries(fuzz_job_file PRIVATE fwi_jobfile)
target_link_libraries(fuzz_job_keys PRIVATE fwi_jobfile)
target_compile_definitions(fwi_formats_hdf5 PRIVATE FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)

# Instrumented code is slow to compile: leave the generated messages plain, and parse the headers
# once for each folder.
target_compile_options(fwi_proto PRIVATE -fno-sanitize=all -O0)
foreach(folder IN ITEMS io text geometry traces hdf5 models)
  set_target_properties(fwi_formats_${folder} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endforeach()
