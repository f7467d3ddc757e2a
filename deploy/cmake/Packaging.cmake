# What is installed beside the programs, and the Debian package. The programs hold no path to the
# prefix: assets are built in, and each finds the others in its own folder.

# Libraries from a cluster's modules are found again without LD_LIBRARY_PATH. The build tree gets the
# same run path: CMake would pad another with an empty entry, which means the working directory.
foreach(program IN ITEMS fwictl fwid fwi-worker)
  if(TARGET ${program})
    set_target_properties(${program} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON
                                                BUILD_WITH_INSTALL_RPATH ON)
  endif()
endforeach()

install(FILES deploy/completion/fwictl.bash RENAME fwictl
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} PATTERN __pycache__ EXCLUDE)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "otfwi developers <otfwi@localhost>" CACHE STRING
    "The package's maintainer")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ
    GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, python3-grpcio, python3-protobuf")
# dpkg-shlibdeps finds the libraries. It cannot see the font of the pictures, or mpirun.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
if(FWI_CLIENT_ONLY)
  set(CPACK_PACKAGE_NAME otfwi-client)
  set(CPACK_PACKAGE_DESCRIPTION "fwictl alone, which submits jobs to a server and follows them.")
  set(CPACK_DEBIAN_PACKAGE_DEPENDS fonts-dejavu-core)
  set(CPACK_DEBIAN_PACKAGE_CONFLICTS otfwi)
  set(CPACK_DEBIAN_PACKAGE_REPLACES otfwi)
else()
  set(CPACK_PACKAGE_NAME otfwi)
  set(CPACK_PACKAGE_DESCRIPTION "The server fwid, the MPI worker fwi-worker and the client fwictl.")
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "fonts-dejavu-core, openmpi-bin")
  set(CPACK_DEBIAN_PACKAGE_CONFLICTS otfwi-client)
  set(CPACK_DEBIAN_PACKAGE_REPLACES otfwi-client)
endif()
include(CPack)
