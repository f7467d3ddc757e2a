# fwi_embed(TARGET FILE... [FROM FOLDER]) lets the target include "FILE.inc", a string literal of
# that text file.
function(fwi_embed target)
  cmake_parse_arguments(ARG "" FROM "" ${ARGN})
  foreach(file IN LISTS ARG_UNPARSED_ARGUMENTS)
    get_filename_component(path ${file} ABSOLUTE BASE_DIR "${ARG_FROM}")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${path})
    file(READ ${path} text)
    file(CONFIGURE OUTPUT ${file}.inc CONTENT "R\"embedded(@text@)embedded\"\n" @ONLY)
  endforeach()
  target_include_directories(${target} PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
endfunction()
