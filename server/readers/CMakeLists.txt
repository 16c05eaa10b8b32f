find_package(FastFloat REQUIRED)
find_package(ICU REQUIRED COMPONENTS uc)
find_package(simdjson REQUIRED)
find_package(ZLIB REQUIRED)
find_package(BZip2 REQUIRED)
find_package(LibLZMA REQUIRED)
pkg_check_modules(LIBZIP REQUIRED IMPORTED_TARGET libzip)
pkg_check_modules(ZSTD REQUIRED libzstd)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(subsieve_readers STATIC ${sources})
target_link_libraries(subsieve_readers
  PUBLIC subsieve_core subsieve_messages absl::status absl::statusor
  PRIVATE absl::cord absl::flat_hash_map absl::strings absl::time BZip2::BZip2
          FastFloat::fast_float ICU::uc LibLZMA::LibLZMA PkgConfig::LIBZIP
          simdjson::simdjson ZLIB::ZLIB ${ZSTD_LIBRARIES})
