fwi_program(fwid fwi_api fwi_web fwi_launch fwi_cli fwi_log)
target_compile_options(fwid PRIVATE -Og)
