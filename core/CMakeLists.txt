pkg_check_modules(HWY REQUIRED libhwy)
pkg_check_modules(CORE_ICU REQUIRED icu-uc)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(subsieve_core STATIC ${sources})
add_library(subsieve::core ALIAS subsieve_core)
set_target_properties(subsieve_core PROPERTIES EXPORT_NAME core)
target_compile_features(subsieve_core PUBLIC cxx_std_20)
target_include_directories(subsieve_core PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_link_libraries(subsieve_core
  PUBLIC absl::status absl::statusor
  PRIVATE absl::btree absl::flat_hash_map absl::flat_hash_set absl::inlined_vector absl::strings
          ${HWY_LIBRARIES} ${CORE_ICU_LIBRARIES})
