fwi_library(fwi_rpc PUBLIC fwi_base fwi_proto fwi_sum fwi_process
            PRIVATE fwi_settings fwi_display fwi_log gRPC::grpc++ OpenSSL::SSL)
fwi_off_the_hot_path(fwi_rpc)
if(TARGET absl::log_initialize)
  target_link_libraries(fwi_rpc PRIVATE absl::log_globals absl::log_initialize
                                        absl::log_sink_registry)
endif()
