subsieve_test(server_test SOURCES calls_test.cc input_test.cc thread_pool_test.cc
  LIBRARIES subsieve_local_call)
set_tests_properties(server_test PROPERTIES LABELS threads)
