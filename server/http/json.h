// Between JSON and Protobuf.

#ifndef SUBSIEVE_SERVER_HTTP_JSON_H_
#define SUBSIEVE_SERVER_HTTP_JSON_H_

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "subsieve/v1/interpretation.pb.h"

namespace subsieve::server::http {

enum class UnknownKeys : uint8_t { kRefuse, kIgnore };

// The serialized message. It is left to a call to parse, which bounds the memory that takes.
absl::StatusOr<std::string> JsonToWire(const std::string& json,
                                       const google::protobuf::Descriptor& type,
                                       UnknownKeys unknown_keys);

std::string WriteJson(const google::protobuf::Message& message);

// The serialized Open step for a configuration, which is subsieve.v1.Config in Protobuf's JSON form
// with the shorthands of docs/http.md.
absl::StatusOr<std::string> OpenStepFromJson(const std::string& session, const std::string& json);

// The body of POST /v1/rerank.
struct RerankBody {
  v1::RerankRequest request;  // With no elements yet, but for a query that is a text.
  // As JSON Lines.
  std::string hits;
  std::string given;
  std::string query;
};

absl::StatusOr<RerankBody> RerankBodyFromJson(const std::string& json);

}  // namespace subsieve::server::http

#endif  // SUBSIEVE_SERVER_HTTP_JSON_H_
