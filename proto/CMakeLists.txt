# No gRPC stubs are generated: calls are routed by the services' descriptors (common/rpc/channel.cc,
# server/api/rpc_server.cc), which keeps gRPC's headers out of all other files.
set(CMAKE_UNITY_BUILD OFF)  # generated files share their static names

file(GLOB schemas CONFIGURE_DEPENDS fwi/v1/*.proto)
set(messages)
foreach(schema IN LISTS schemas)
  get_filename_component(name ${schema} NAME_WE)
  set(stem ${CMAKE_CURRENT_BINARY_DIR}/fwi/v1/${name})
  set(outputs ${stem}.pb.cc ${stem}.pb.h)
  list(APPEND messages ${stem}.pb.cc)
  add_custom_command(OUTPUT ${outputs} DEPENDS ${schemas}
                     COMMAND ${FWI_PROTOC} -I ${CMAKE_CURRENT_SOURCE_DIR} --cpp_out=. ${schema})
endforeach()

if(messages)
  add_library(fwi_proto STATIC ${messages})
  target_include_directories(fwi_proto SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(fwi_proto PUBLIC protobuf::libprotobuf)
  target_compile_options(fwi_proto PRIVATE -O1)
endif()

install(DIRECTORY fwi DESTINATION ${CMAKE_INSTALL_DATADIR}/otfwi/proto)
