# Tests of the three programs as real processes. Each test_*.py is one ctest test; each long_*.py
# runs only under `ctest -C Long`.

file(GLOB schemas CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/proto/fwi/v1/*.proto)
set(python_dir ${PROJECT_BINARY_DIR}/python)
file(MAKE_DIRECTORY ${python_dir})
add_custom_command(OUTPUT ${python_dir}/fwi/v1/user_service_pb2.py DEPENDS ${schemas}
                   COMMAND ${FWI_PROTOC} -I ${PROJECT_SOURCE_DIR}/proto --python_out=${python_dir}
                           ${schemas})
add_custom_target(fwi_python_messages ALL DEPENDS ${python_dir}/fwi/v1/user_service_pb2.py)

set(environment FWI_BUILD=${PROJECT_BINARY_DIR} PYTHONDONTWRITEBYTECODE=1)
set(timeout 1800)
if(FWI_SANITIZE)
  # Instrumented programs run several times slower, so a wait means a hang only that much later.
  list(APPEND environment FWI_PATIENCE=1500)
  set(timeout 9000)
endif()

file(GLOB scripts CONFIGURE_DEPENDS test_*.py long_*.py)
foreach(script IN LISTS scripts)
  get_filename_component(name ${script} NAME_WE)
  string(REGEX REPLACE "^test_" "" name ${name})
  if(name MATCHES "^long_")
    add_test(NAME service.${name} COMMAND ${FWI_PYTHON} ${script} CONFIGURATIONS Long)
  else()
    add_test(NAME service.${name} COMMAND ${FWI_PYTHON} ${script})
  endif()
  set_tests_properties(service.${name} PROPERTIES LABELS service TIMEOUT ${timeout}
                       SKIP_RETURN_CODE 77 ENVIRONMENT "${environment}")
endforeach()
set_tests_properties(service.long_chaos PROPERTIES TIMEOUT 7200)
