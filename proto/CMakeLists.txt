# subsieve_messages: the messages alone. subsieve_proto: those and the gRPC service.

find_package(gRPC CONFIG REQUIRED)
find_program(GRPC_CPP_PLUGIN grpc_cpp_plugin REQUIRED)

set(out "${PROJECT_BINARY_DIR}/generated")
file(MAKE_DIRECTORY "${out}")
foreach(name element config summary table messages interpretation service)
  list(APPEND protos "${CMAKE_CURRENT_SOURCE_DIR}/subsieve/v1/${name}.proto")
  list(APPEND sources "${out}/subsieve/v1/${name}.pb.cc" "${out}/subsieve/v1/${name}.pb.h")
endforeach()
set(service "${out}/subsieve/v1/service.grpc.pb.cc" "${out}/subsieve/v1/service.grpc.pb.h")

add_custom_command(OUTPUT ${sources}
  COMMAND protobuf::protoc "-I${CMAKE_CURRENT_SOURCE_DIR}" "--cpp_out=${out}" ${protos}
  DEPENDS ${protos} VERBATIM)
add_custom_command(OUTPUT ${service}
  COMMAND protobuf::protoc "-I${CMAKE_CURRENT_SOURCE_DIR}" "--grpc_out=${out}"
          "--plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN}"
          "${CMAKE_CURRENT_SOURCE_DIR}/subsieve/v1/service.proto"
  DEPENDS ${protos} VERBATIM)

add_library(subsieve_messages STATIC ${sources})
set_target_properties(subsieve_messages PROPERTIES EXPORT_NAME messages)
target_include_directories(subsieve_messages SYSTEM PUBLIC
  $<BUILD_INTERFACE:${out}> $<INSTALL_INTERFACE:include>)
target_link_libraries(subsieve_messages PUBLIC protobuf::libprotobuf)

add_library(subsieve_proto STATIC ${service})
set_target_properties(subsieve_proto PROPERTIES EXPORT_NAME proto)
target_link_libraries(subsieve_proto PUBLIC subsieve_messages gRPC::grpc++)
