find_package(ICU REQUIRED COMPONENTS uc)
find_package(OpenSSL REQUIRED)
find_package(simdjson REQUIRED)
pkg_check_modules(HTTP_HASH REQUIRED libxxhash)
find_path(BOOST_BEAST_INCLUDE_DIR boost/beast/http/parser.hpp REQUIRED)

set(logs "${PROJECT_BINARY_DIR}/generated/server/http/otlp/logs.pb")
add_custom_command(OUTPUT "${logs}.cc" "${logs}.h"
  COMMAND protobuf::protoc "-I${PROJECT_SOURCE_DIR}" "--cpp_out=${PROJECT_BINARY_DIR}/generated"
          "${CMAKE_CURRENT_SOURCE_DIR}/otlp/logs.proto"
  DEPENDS otlp/logs.proto VERBATIM)

file(GLOB sources CONFIGURE_DEPENDS *.cc otlp/*.cc)
add_library(subsieve_http STATIC ${sources} "${logs}.cc")
subsieve_embed(subsieve_http openapi.yaml)
target_include_directories(subsieve_http SYSTEM PRIVATE "${BOOST_BEAST_INCLUDE_DIR}")
target_link_libraries(subsieve_http
  PUBLIC subsieve_sessions
  PRIVATE subsieve_output subsieve_readers subsieve_web absl::time OpenSSL::SSL
          ICU::uc simdjson::simdjson ${HTTP_HASH_LIBRARIES})
