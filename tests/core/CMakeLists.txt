# Optimized, unlike other test code: brute force spends its time here.
add_library(core_test_support STATIC plain.cc instances.cc populations.cc)
target_link_libraries(core_test_support PUBLIC subsieve_core)

subsieve_test(core_test LIBRARIES core_test_support
  SOURCES model_test.cc objectives_test.cc lemmas_test.cc summarizer_test.cc streams_test.cc)
subsieve_test(text_test SOURCES tokenizer_test.cc log_lines_test.cc rerank_test.cc LIBRARIES subsieve_core)
subsieve_test(picks_test SOURCES representatives_test.cc quality_test.cc LIBRARIES core_test_support)
subsieve_test(brute_force_test SOURCES brute_force_test.cc LIBRARIES core_test_support)
subsieve_test(determinism_test SOURCES determinism_test.cc admission_test.cc LIBRARIES core_test_support)
subsieve_test(threads_test SOURCES threads_test.cc LIBRARIES core_test_support)
set_tests_properties(threads_test PROPERTIES LABELS threads)

add_executable(custom_oracles "${PROJECT_SOURCE_DIR}/examples/custom_oracles.cc")
target_link_libraries(custom_oracles PRIVATE subsieve::core)
set_target_properties(custom_oracles PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/test-bin")
add_test(NAME custom_oracles COMMAND custom_oracles)
set_tests_properties(custom_oracles PROPERTIES PASS_REGULAR_EXPRESSION "auto watches 68 points.*iterated watches")
