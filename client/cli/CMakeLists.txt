add_executable(subsieve_cli
  assign.cc companions.cc completion.cc connector.cc feed.cc files.cc flag_groups.cc flags.cc
  main.cc npy_rows.cc out.cc parser.cc presenter.cc rerank.cc sessions.cc source.cc
  summarize.cc terminal.cc values.cc)
set_target_properties(subsieve_cli PROPERTIES OUTPUT_NAME subsieve)
set_property(SOURCE parser.cc PROPERTY COMPILE_DEFINITIONS SUBSIEVE_VERSION="${PROJECT_VERSION}")
# These run once and are full of templates, so they are built for size, which is quicker.
set_property(SOURCE flag_groups.cc flags.cc parser.cc PROPERTY COMPILE_OPTIONS -Os)

# Loading gRPC, Protobuf and Abseil as fifty shared libraries takes over half of the time to start.
# With their archives first in line, --as-needed drops those. OpenSSL stays shared.
option(SUBSIEVE_STATIC_GRPC "Link gRPC, Protobuf and Abseil into the command line, if possible" ON)
find_library(GRPC_ARCHIVE libgrpc++.a)
if(SUBSIEVE_STATIC_GRPC AND GRPC_ARCHIVE AND NOT SUBSIEVE_SANITIZE)
  cmake_path(GET GRPC_ARCHIVE PARENT_PATH folder)
  set(archives grpc++ grpc gpr upb address_sorting re2 protobuf absl_*)
  list(TRANSFORM archives REPLACE ".+" "${folder}/lib\\0.a")
  file(GLOB archives ${archives})
  set(ours client core messages output proto readers report server sessions)
  list(TRANSFORM ours REPLACE ".+" "$<TARGET_FILE:subsieve_\\0>")
  target_link_libraries(subsieve_cli PRIVATE -Wl,--start-group ${ours} ${archives} -Wl,--end-group)
endif()

target_link_libraries(subsieve_cli PRIVATE
  subsieve_client subsieve_core subsieve_output subsieve_readers subsieve_report subsieve_server
  absl::cord absl::str_format absl::strings absl::time)
if(SUBSIEVE_SANITIZE)
  # Leaks are reported only at an ordinary exit.
  set_property(SOURCE main.cc APPEND PROPERTY COMPILE_DEFINITIONS SUBSIEVE_SANITIZED)
endif()
