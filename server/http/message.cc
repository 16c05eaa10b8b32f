#include "server/http/message.h"

#include <algorithm>
#include <charconv>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "server/base/status.h"
#include "server/http/routes.h"
#include "server/input/utf8.h"
#include "server/output/escape.h"

namespace subsieve::server::http {
namespace {

int LimitStatus(const absl::Status& error) {
  const std::string flag = Payload(error, kFlagKey);
  if (flag == "--max-message-bytes" || flag == "--max-batch-elements") return 413;
  // On 429 clients repeat the request, which helps only where others use up the limit too.
  return LimitScope(error) == "server" ? 429 : 422;
}

int HttpStatus(const absl::Status& error) {
  switch (error.code()) {
    case absl::StatusCode::kInvalidArgument:
      return 400;
    case absl::StatusCode::kUnauthenticated:
      return 401;
    case absl::StatusCode::kPermissionDenied:
      return 403;
    case absl::StatusCode::kNotFound:
      return 404;
    case absl::StatusCode::kAborted:
    case absl::StatusCode::kAlreadyExists:
    case absl::StatusCode::kFailedPrecondition:
    case absl::StatusCode::kOutOfRange:
      return 409;
    case absl::StatusCode::kResourceExhausted:
      return LimitStatus(error);
    case absl::StatusCode::kCancelled:
    case absl::StatusCode::kUnavailable:
      return 503;
    default:
      return 500;
  }
}

}  // namespace

std::string Head::host_name() const {
  if (host.starts_with('[')) return host.substr(1, host.find(']') - 1);
  return host.substr(0, host.find(':'));
}

bool IsTransient(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsCancelled(status) ||
         Payload(status, kFlagKey).ends_with("-streams");
}

absl::Status NoMemory() {
  return absl::UnavailableError("the server is out of memory; try again later");
}

Response ErrorResponse(const Head& head, const absl::Status& error, int http_status) {
  Response response;
  if (head.path() == kOtlpPath) {
    response = OtlpFailure(head, error);
  } else {
    const std::string flag = Payload(error, kFlagKey);
    response.body =
        absl::StrCat(R"({"error": {"code": ")", absl::StatusCodeToString(error.code()),
                     R"(", "message": )", output::JsonString(WireMessage(error)),
                     flag.empty() ? "" : R"(, "flag": )" + output::JsonString(flag), "}}\n");
  }
  response.status = http_status != 0 ? http_status : HttpStatus(error);
  if (response.status == 401) response.headers.emplace_back("WWW-Authenticate", "Bearer");
  if (response.status == 429 || response.status == 503) {
    response.headers.emplace_back("Retry-After", "1");
  }
  return response;
}

std::vector<std::string> SplitList(const std::string& text) {
  std::vector<std::string> items;
  for (const absl::string_view part : absl::StrSplit(text, ',', absl::SkipWhitespace())) {
    std::string item(absl::StripAsciiWhitespace(part));
    if (std::ranges::count(items, item) == 0) items.push_back(std::move(item));
  }
  return items;
}

absl::StatusOr<std::string> PercentDecode(std::string_view text) {
  std::string decoded;
  for (size_t i = 0; i < text.size(); ++i) {
    auto byte = static_cast<unsigned char>(text[i]);
    if (byte == '%') {
      const char* digits = text.data() + i + 1;
      i += 2;
      if (i >= text.size() || std::from_chars(digits, digits + 2, byte, 16).ptr != digits + 2) {
        return absl::InvalidArgumentError("the URL has a % without two hex digits; write %25");
      }
    }
    decoded.push_back(static_cast<char>(byte));
  }
  if (!IsUtf8(decoded)) return absl::InvalidArgumentError("the URL is not UTF-8 once decoded");
  return decoded;
}

absl::StatusOr<Query> Query::Parse(const Head& head, const Known& known) {
  std::string text = head.target.substr(std::min(head.path().size() + 1, head.target.size()));
  std::ranges::replace(text, '+', ' ');
  Query query;
  for (const absl::string_view part : absl::StrSplit(text, '&', absl::SkipEmpty())) {
    const std::pair<std::string, std::string> pair = absl::StrSplit(part, absl::MaxSplits('=', 1));
    const auto& [name, encoded] = pair;
    absl::StatusOr<std::string> value = PercentDecode(encoded);
    SUBSIEVE_SERVER_TRY(value.status());
    const bool is_switch = std::ranges::count(known.switches, name) != 0;
    const bool is_number = std::ranges::count(known.numbers, name) != 0;
    if (!is_switch && !is_number && std::ranges::count(known.texts, name) == 0) {
      std::vector<std::string> all = known.texts;
      all.insert(all.end(), known.numbers.begin(), known.numbers.end());
      all.insert(all.end(), known.switches.begin(), known.switches.end());
      return absl::InvalidArgumentError(
          absl::StrCat("there is no parameter \"", name, "\"; this route takes ",
                       all.empty() ? "none" : absl::StrJoin(all, ", ")));
    }
    if (uint64_t number = 0; is_number && !absl::SimpleAtoi(*value, &number)) {
      return absl::InvalidArgumentError(absl::StrCat(name, " must be a whole number from 0"));
    }
    if (is_switch && *value != "true" && *value != "false") {
      return absl::InvalidArgumentError(absl::StrCat("write ", name, "=true or ", name, "=false"));
    }
    query.values_[name] = *std::move(value);
  }
  return query;
}

std::string Query::Text(const std::string& name) const {
  const auto found = values_.find(name);
  return found == values_.end() ? "" : found->second;
}

std::optional<uint64_t> Query::Number(const std::string& name) const {
  uint64_t number = 0;
  return absl::SimpleAtoi(Text(name), &number) ? std::optional(number) : std::nullopt;
}

bool Query::Switch(const std::string& name, bool otherwise) const {
  return values_.contains(name) ? Text(name) == "true" : otherwise;
}

}  // namespace subsieve::server::http
