fwi_library(fwi_api PUBLIC fwi_scheduler
            PRIVATE fwi_display fwi_log gRPC::grpc++ gRPC::grpc++_reflection)
target_compile_definitions(fwi_api PRIVATE FWI_VERSION="${PROJECT_VERSION}")
fwi_off_the_hot_path(fwi_api)
