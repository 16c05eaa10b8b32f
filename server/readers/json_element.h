// Turns the text of one JSON value into an element.

#ifndef SUBSIEVE_SERVER_READERS_JSON_ELEMENT_H_
#define SUBSIEVE_SERVER_READERS_JSON_ELEMENT_H_

#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "server/readers/parser.h"

namespace subsieve::readers {

bool IsValidJson(std::string_view text);
bool IsJsonConversation(std::string_view text);

// The members, if the text is an object.
std::optional<std::vector<Field>> FieldsOfJsonObject(std::string_view text);

class JsonConverter {
 public:
  static std::unique_ptr<JsonConverter> Create(const InputFile& input);
  virtual ~JsonConverter() = default;

  // Chooses the fields to read, by the file's first records. If none of them is an object, the
  // first object to be converted decides.
  virtual absl::Status Survey(std::span<const std::string_view> texts) = 0;

  // Fills in the record's `element` and `name`, which are valid until the next call.
  // Stream::kPadding bytes past `text` must be readable. Errors are as for Parser::Next.
  virtual absl::Status Convert(std::string_view text, Record& record) = 0;

  // As in Parser.
  virtual bool applies_scales() const = 0;
  virtual void Finish() = 0;
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_JSON_ELEMENT_H_
