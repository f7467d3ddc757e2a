# Fails the build when a file includes what its layer must not know:
#  - server, worker and client use common and proto, never each other;
#  - the worker does not plan jobs;
#  - waves, misfits and optimisers see no gRPC, protobuf, MPI, SQLite or HDF5.
# Included, this file defines the target; run with -P, it is the check.

cmake_policy(VERSION 3.25)

function(fwi_enforce_layering)
  add_custom_target(fwi_layering COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR}
                    -P ${CMAKE_CURRENT_FUNCTION_LIST_FILE} COMMENT "Checking the layers")
  foreach(program IN ITEMS fwictl fwid fwi-worker)
    if(TARGET ${program})
      add_dependencies(${program} fwi_layering)
    endif()
  endforeach()
endfunction()

# Follows project headers, so that an include cannot slip in through one of them.
function(fwi_forbid_includes folder pattern)
  file(GLOB_RECURSE queue RELATIVE ${ROOT} ${ROOT}/${folder}/*.h ${ROOT}/${folder}/*.cc)
  set(seen ${queue})
  while(queue)
    list(POP_FRONT queue file)
    file(STRINGS ${ROOT}/${file} lines REGEX "^#include")
    foreach(line IN LISTS lines)
      string(REGEX REPLACE "^#include *[\"<]([^\">]*).*" "\\1" header "${line}")
      if(header MATCHES "${pattern}")
        message(SEND_ERROR "${file} includes ${header}, which ${folder}/ must not depend on.")
      elseif(NOT header IN_LIST seen AND EXISTS ${ROOT}/${header})
        list(APPEND seen ${header})
        list(APPEND queue ${header})
      endif()
    endforeach()
  endwhile()
endfunction()

if(CMAKE_SCRIPT_MODE_FILE)
  fwi_forbid_includes(common "^(server|worker|client)/")
  fwi_forbid_includes(server "^(worker|client)/")
  fwi_forbid_includes(worker "^(server|client|common/job)/")
  fwi_forbid_includes(client "^(server|worker)/|^mpi\\.h")
  foreach(folder IN ITEMS worker/wave worker/misfit server/optimizer)
    fwi_forbid_includes(${folder} "^(grpc|google/protobuf|fwi/v1|mpi\\.h|sqlite|SQLite|hdf5|H5)")
  endforeach()
endif()
