pkg_check_modules(SERVER_TEXT REQUIRED simdjson libxxhash zlib)
pkg_check_modules(SERVER_SQLITE REQUIRED sqlite3)
pkg_check_modules(SERVER_DAEMON REQUIRED libcrypto prometheus-cpp-core spdlog)
find_package(Protobuf REQUIRED)
find_package(gRPC CONFIG REQUIRED)

add_subdirectory(readers)
add_subdirectory(output)
add_subdirectory(report)
add_subdirectory(web)
add_subdirectory(http)

set(stored "${PROJECT_BINARY_DIR}/generated/server/sessions/stored.pb")
add_custom_command(OUTPUT "${stored}.cc" "${stored}.h"
  COMMAND protobuf::protoc "-I${PROJECT_SOURCE_DIR}" "--cpp_out=${PROJECT_BINARY_DIR}/generated"
          "${CMAKE_CURRENT_SOURCE_DIR}/sessions/stored.proto"
  DEPENDS sessions/stored.proto VERBATIM)

# All that the service does, without gRPC, so that ThreadSanitizer and the fuzzers can run it.
file(GLOB sources CONFIGURE_DEPENDS base/*.cc calls/*.cc input/*.cc sessions/*.cc)
add_library(subsieve_sessions STATIC ${sources} "${stored}.cc")
target_link_libraries(subsieve_sessions
  PUBLIC subsieve_core subsieve_messages absl::cord absl::strings Threads::Threads
  PRIVATE subsieve_output subsieve_readers ${SERVER_TEXT_LIBRARIES} ${SERVER_SQLITE_LIBRARIES} $<TARGET_NAME_IF_EXISTS:absl::log_globals>)

add_library(subsieve_server STATIC embedded.cc network/service.cc)
target_link_libraries(subsieve_server PUBLIC subsieve_sessions subsieve_proto
                      PRIVATE absl::synchronization)

# It runs once, and optimizing CLI11 takes longer than any other file here. It is linked last, or
# its unoptimized copies of the standard library's templates would serve the whole program.
add_library(subsieve_server_flags STATIC daemon/flags.cc)
target_compile_options(subsieve_server_flags PRIVATE -O0)
target_compile_definitions(subsieve_server_flags PRIVATE SUBSIEVE_VERSION="${PROJECT_VERSION}")

file(GLOB sources CONFIGURE_DEPENDS daemon/*.cc)
list(FILTER sources EXCLUDE REGEX "/flags\\.cc$")
add_executable(subsieve-server ${sources})
target_compile_definitions(subsieve-server PRIVATE SUBSIEVE_VERSION="${PROJECT_VERSION}")
if(SUBSIEVE_SANITIZE)
  target_compile_definitions(subsieve-server PRIVATE SUBSIEVE_SANITIZED)
endif()
# Beside other code, GCC inlines `delete` and then takes its `free` for a mismatch.
set_source_files_properties(daemon/allocator.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_source_files_properties(daemon/logging.cc PROPERTIES COMPILE_OPTIONS "${SERVER_DAEMON_CFLAGS_OTHER}")
target_link_libraries(subsieve-server PRIVATE subsieve_server subsieve_http subsieve_sessions
                      subsieve_core subsieve_server_flags gRPC::grpc++_reflection
                      ${SERVER_DAEMON_LIBRARIES})
# Only reflection reads the service's descriptor, so nothing else makes the linker keep it.
target_link_options(subsieve-server PRIVATE
                    LINKER:-u,descriptor_table_subsieve_2fv1_2fservice_2eproto)
