# One folder is one target: these functions take every .cc file of the folder that calls them.

# Adds each folder below this one that has a CMakeLists.txt.
function(fwi_add_subdirectories)
  file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt)
  foreach(list IN LISTS lists)
    get_filename_component(folder ${list} DIRECTORY)
    add_subdirectory(${folder})
  endforeach()
endfunction()

# fwi_library(NAME [PUBLIC libraries...] [PRIVATE libraries...])
function(fwi_library name)
  file(GLOB sources CONFIGURE_DEPENDS *.cc)
  add_library(${name} STATIC ${sources})
  target_link_libraries(${name} PUBLIC fwi_options ${ARGN})
  set_property(GLOBAL APPEND PROPERTY FWI_TARGETS ${name})
endfunction()

# fwi_program(NAME libraries...)
function(fwi_program name)
  file(GLOB sources CONFIGURE_DEPENDS *.cc)
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE fwi_options ${ARGN})
  target_compile_definitions(${name} PRIVATE FWI_VERSION="${PROJECT_VERSION}")
  set_property(GLOBAL APPEND PROPERTY FWI_TARGETS ${name})
  install(TARGETS ${name})
endfunction()

# fwi_test(NAME libraries...)
function(fwi_test name)
  file(GLOB sources CONFIGURE_DEPENDS *.cc)
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE fwi_options GTest::gmock GTest::gtest_main ${ARGN})
  target_compile_options(${name} PRIVATE -O1)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/test-bin)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
                       PROPERTIES TIMEOUT 600 LABELS ${name})
endfunction()

# For code whose speed is that of the network and the disk: optimising it only slows the build.
function(fwi_off_the_hot_path name)
  target_compile_options(${name} PRIVATE -Og)
endfunction()

# For plain loops over whole models. Neither flag changes a result.
function(fwi_vectorised name)
  target_compile_options(${name} PRIVATE -ftree-vectorize -fno-trapping-math)
endfunction()
