find_package(ICU REQUIRED COMPONENTS uc)

add_library(subsieve_report STATIC
  charts.cc events.cc from_summary.cc html.cc limits.cc listing.cc maps.cc projection.cc report.cc
  verdict.cc)
subsieve_embed(subsieve_report report.css)
target_include_directories(subsieve_report PUBLIC "${PROJECT_SOURCE_DIR}/core/include")
target_link_libraries(subsieve_report
  PUBLIC subsieve_messages
  PRIVATE subsieve_output absl::str_format absl::strings absl::time ICU::uc)
