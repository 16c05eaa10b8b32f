find_package(ICU REQUIRED COMPONENTS uc)

add_library(subsieve_output STATIC
  escape.cc events.cc json.cc numbers.cc origin.cc sending.cc text.cc)
target_include_directories(subsieve_output PUBLIC "${PROJECT_SOURCE_DIR}/core/include")
target_link_libraries(subsieve_output
  PUBLIC subsieve_messages absl::statusor
  PRIVATE absl::str_format absl::strings absl::time ICU::uc)
