# Two components, and a Debian package for each: the programs, and the libraries for
# find_package(subsieve).

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

install(TARGETS subsieve_cli subsieve-server COMPONENT programs)
install(FILES deploy/systemd/subsieve.service DESTINATION lib/systemd/system COMPONENT programs)
install(FILES LICENSE TYPE DOC RENAME copyright COMPONENT programs)
install(DIRECTORY docs/ TYPE DOC COMPONENT programs)

set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/subsieve")
install(TARGETS subsieve_core subsieve_client subsieve_proto subsieve_messages
        EXPORT subsieveTargets COMPONENT development)
install(EXPORT subsieveTargets NAMESPACE subsieve:: DESTINATION "${package_folder}"
        COMPONENT development)
install(DIRECTORY core/include/ client/cpp/include/ proto/ "${PROJECT_BINARY_DIR}/generated/subsieve"
        TYPE INCLUDE COMPONENT development FILES_MATCHING PATTERN "*.h" PATTERN "*.proto")
write_basic_package_version_file("${PROJECT_BINARY_DIR}/subsieveConfigVersion.cmake"
                                 COMPATIBILITY SameMajorVersion)
install(FILES cmake/subsieveConfig.cmake "${PROJECT_BINARY_DIR}/subsieveConfigVersion.cmake"
        DESTINATION "${package_folder}" COMPONENT development)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The subsieve project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_NAME subsieve)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SECTION utils)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PROGRAMS_DESCRIPTION "The server, its systemd unit, and the command line.")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_NAME libsubsieve-dev)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEVELOPMENT_DESCRIPTION "The C++ libraries, their headers, and the protocol.")
# gRPC's CMake package insists on its code generators and on the libraries that it was built with.
string(JOIN ", " CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS
       libabsl-dev libc-ares-dev libgrpc++-dev libhwy-dev libicu-dev libprotobuf-dev libre2-dev
       libssl-dev pkg-config protobuf-compiler-grpc zlib1g-dev)
include(CPack)
