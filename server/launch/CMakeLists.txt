set(script ${PROJECT_SOURCE_DIR}/deploy/slurm/automatic-pool.sbatch)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${script})
file(READ ${script} text)
file(CONFIGURE OUTPUT default_script.inc CONTENT "R\"script(@text@)script\"\n" @ONLY)

fwi_library(fwi_launch PUBLIC fwi_scheduler PRIVATE fwi_display fwi_log)
target_include_directories(fwi_launch PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
fwi_off_the_hot_path(fwi_launch)

install(DIRECTORY ${PROJECT_SOURCE_DIR}/deploy/slurm ${PROJECT_SOURCE_DIR}/deploy/pbs
                  ${PROJECT_SOURCE_DIR}/deploy/systemd DESTINATION ${CMAKE_INSTALL_DATADIR}/otfwi)
