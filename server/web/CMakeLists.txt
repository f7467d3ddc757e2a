fwi_library(fwi_web PUBLIC fwi_api
            PRIVATE fwi_report fwi_display fwi_log ${FWI_HTTPLIB} OpenSSL::SSL)
fwi_embed(fwi_web assets/index.html assets/dashboard.css assets/dashboard.js assets/api.js
          assets/dom.js assets/overview.js assets/job.js assets/pictures.js)
target_compile_definitions(fwi_web PRIVATE FWI_VERSION="${PROJECT_VERSION}")
fwi_off_the_hot_path(fwi_web)
set_source_files_properties(assets.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
