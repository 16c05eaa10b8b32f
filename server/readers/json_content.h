// Fills in what a JSON object is compared by: its vector, text, tokens or neighbors.

#ifndef SUBSIEVE_SERVER_READERS_JSON_CONTENT_H_
#define SUBSIEVE_SERVER_READERS_JSON_CONTENT_H_

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "server/readers/json_values.h"
#include "server/readers/parser.h"

namespace subsieve::readers {

// An object, with those of its members that are named as an element's fields and are not null.
struct JsonRecord {
  explicit JsonRecord(JsonValue value);

  JsonValue root;
  JsonObject object;
  std::optional<JsonValue> id, tokens, labels, cost, vector, text, neighbors, score, timestamp,
      payload;
};

// The fields that --text names, or that the written rule chose.
class TextFields {
 public:
  explicit TextFields(std::vector<std::string> paths)
      : paths_(std::move(paths)), seen_(paths_.size()) {}

  bool empty() const { return paths_.empty(); }
  // Only notes which of them a record has.
  void Survey(JsonValue root);
  // A missing text is an empty one, once any record has shown that the names are right.
  std::string_view Read(JsonValue root, JsonValues& values);
  void WarnOfUnseen(const InputFile& input) const;

 private:
  std::vector<std::string> paths_;
  std::vector<bool> seen_;
  std::vector<JsonValue> found_;
};

// Adds the numbers at a path that every record must have.
void AppendVectorAt(JsonValue root, const std::string& path, JsonValues& values,
                    std::vector<float>& vector);

// For a name that matched nothing in this record: `did you mean "x"?`, or the names that it has.
std::string SuggestField(JsonValue root, std::string_view wanted);

class JsonContent {
 public:
  virtual ~JsonContent() = default;

  // Called once, before Read, with the first records that are objects.
  virtual absl::Status Survey(std::span<const JsonValue> records) = 0;
  // Faults go to `values`. The element is valid until the next call.
  virtual void Read(const JsonRecord& record, JsonValues& values, ElementView& element) = 0;
  // Whether the records are laid out as elements, so that a field with one of their names is meant.
  virtual bool has_element_layout() const = 0;
  virtual bool applies_scales() const { return false; }
  virtual void Finish() = 0;
};

// The choices of `summarize`: an element's own fields, or else the first list of numbers, or else
// every string.
std::unique_ptr<JsonContent> ContentByLayout(const InputFile& input);

// Those of the other jobs, by the written rule. `score` is the path of the field that is the score.
std::unique_ptr<JsonContent> ContentByMeaning(const InputFile& input, const std::string& score);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_JSON_CONTENT_H_
