#include "server/http/json.h"

#include <google/protobuf/util/json_util.h>
#include <google/protobuf/util/type_resolver.h>
#include <google/protobuf/util/type_resolver_util.h>
#include <simdjson.h>

#include <cmath>
#include <memory>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/strip.h"
#include "absl/time/time.h"
#include "server/base/status.h"
#include "server/input/convert.h"
#include "server/output/escape.h"
#include "subsieve/v1/messages.pb.h"

namespace subsieve::server::http {
namespace {

namespace json_util = google::protobuf::util;
using JsonValue = simdjson::dom::element;

// A number is a count of elements, and a string a length of time.
absl::StatusOr<std::string> WindowMember(JsonValue value) {
  if (value.is_number()) return "\"window_elements\":" + simdjson::minify(value);
  const std::string text(value.is_string() ? value.get_string().value_unsafe() : "");
  absl::Duration length;
  if (double days = 0;
      text.ends_with('d') && absl::SimpleAtod(absl::StripSuffix(text, "d"), &days)) {
    length = days * absl::Hours(24);
  } else if (!absl::ParseDuration(text, &length)) {
    return absl::InvalidArgumentError(
        R"("window" is a number of elements, or a time such as "90s", "15m", "1h" or "7d")");
  }
  return absl::StrCat("\"window_micros\":\"", absl::ToInt64Microseconds(length), "\"");
}

// One member of the configuration, in Protobuf's form.
absl::StatusOr<std::string> ConfigMember(const std::string& key, JsonValue value) {
  if (key == "window") return WindowMember(value);
  std::string json = simdjson::minify(value);
  if (key == "objective") {
    if (!value.is_string()) return absl::InvalidArgumentError(R"("objective" is a name)");
    return absl::StrCat(R"("objectives":[{"name":)", json, "}]");
  }
  if ((key == "algorithm" || key == "kernel" || key == "concave") && value.is_string() &&
      json != absl::AsciiStrToUpper(json)) {
    std::ranges::replace(json, '-', '_');
    json = absl::AsciiStrToUpper(json.insert(1, key + "_"));
  }
  return absl::StrCat(output::JsonString(key), ":", json);
}

// The serialized configuration, from the members whose keys are not among `others`.
absl::StatusOr<std::string> ConfigFromJson(simdjson::dom::object members,
                                           std::initializer_list<std::string_view> others) {
  std::vector<std::string> written;
  for (const auto [key, value] : members) {
    if (std::ranges::count(others, key) > 0) continue;
    absl::StatusOr<std::string> member = ConfigMember(std::string(key), value);
    SUBSIEVE_SERVER_TRY(member.status());
    written.push_back(*std::move(member));
  }
  return JsonToWire(absl::StrCat("{", absl::StrJoin(written, ","), "}"), *v1::Config::descriptor(),
                    UnknownKeys::kRefuse);
}

absl::Status ReadList(std::string_view key, JsonValue value, std::string& lines) {
  simdjson::dom::array items;
  if (value.get(items) != simdjson::SUCCESS) {
    return absl::InvalidArgumentError(output::JsonString(key) + " is a list of objects or texts");
  }
  for (const JsonValue item : items) lines.append(simdjson::minify(item)) += '\n';
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::string> JsonToWire(const std::string& json,
                                       const google::protobuf::Descriptor& type,
                                       UnknownKeys unknown_keys) {
  constexpr char kPrefix[] = "type.googleapis.com";
  const std::unique_ptr<json_util::TypeResolver> resolver(
      json_util::NewTypeResolverForDescriptorPool(kPrefix, type.file()->pool()));
  json_util::JsonParseOptions options;
  options.ignore_unknown_fields = unknown_keys == UnknownKeys::kIgnore;
  std::string wire;
  const auto status = json_util::JsonToBinaryString(
      resolver.get(), absl::StrCat(kPrefix, "/", type.full_name()), json, &wire, options);
  if (status.ok()) return wire;
  // Later lines draw the place, which reads badly in JSON.
  const std::string cause(status.message());
  return absl::InvalidArgumentError(absl::StrCat("the body is no valid ", type.name(),
                                                 " in JSON: ", cause.substr(0, cause.find('\n'))));
}

std::string WriteJson(const google::protobuf::Message& message) {
  std::string json;
  return json_util::MessageToJsonString(message, &json).ok() ? json : "{}";
}

absl::StatusOr<std::string> OpenStepFromJson(const std::string& session, const std::string& json) {
  simdjson::dom::parser parser;
  simdjson::dom::object members;
  if (parser.parse(json).get(members) != simdjson::SUCCESS) {
    return absl::InvalidArgumentError(
        R"(the body must be one JSON object, such as {"k": 20, "objective": "patterns"})");
  }
  v1::SummarizeRequest step;
  v1::Open& open = *step.mutable_open();
  open.set_session(session);
  if (JsonValue value; members["idle_expiry_seconds"].get(value) == simdjson::SUCCESS) {
    if (!value.is_uint64()) {
      return absl::InvalidArgumentError(R"("idle_expiry_seconds" is a whole number)");
    }
    open.set_idle_expiry_seconds(value.get_uint64().value_unsafe());
  }
  const absl::StatusOr<std::string> config = ConfigFromJson(members, {"idle_expiry_seconds"});
  SUBSIEVE_SERVER_TRY(config.status());
  open.GetReflection()->MutableUnknownFields(&open)->AddLengthDelimited(
      v1::Open::kConfigFieldNumber, *config);
  return step.SerializeAsString();
}

absl::StatusOr<RerankBody> RerankBodyFromJson(const std::string& json) {
  simdjson::dom::parser parser;
  simdjson::dom::object members;
  if (parser.parse(json).get(members) != simdjson::SUCCESS ||
      members["hits"].error() != simdjson::SUCCESS) {
    return absl::InvalidArgumentError(
        R"(the body must be one JSON object, such as {"k": 10, "hits": [{"text": "a", "score": 1}]})");
  }
  RerankBody body;
  const absl::StatusOr<std::string> config =
      ConfigFromJson(members, {"hits", "given", "query", "diversity"});
  SUBSIEVE_SERVER_TRY(config.status());
  // No call bounds the memory that parsing it here takes.
  if (config->size() > kPartBytes || !body.request.mutable_config()->ParseFromString(*config)) {
    return absl::InvalidArgumentError("the constraints take more than 1 MiB; use fewer");
  }
  for (const auto [key, value] : members) {
    if (key == "hits" || key == "given") {
      SUBSIEVE_SERVER_TRY(ReadList(key, value, key == "hits" ? body.hits : body.given));
    } else if (key == "query" && value.is_string()) {
      body.request.mutable_config()->add_focus()->set_text(
          std::string(value.get_string().value_unsafe()));
    } else if (key == "query" && !value.is_null()) {
      body.query = simdjson::minify(value);
    } else if (key == "diversity") {
      body.request.set_diversity(value.is_number() ? value.get_double().value_unsafe() : NAN);
    }
  }
  return body;
}

}  // namespace subsieve::server::http
