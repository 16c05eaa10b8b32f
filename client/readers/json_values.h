// Reads JSON values as the names, numbers and lists that an element holds.

#ifndef SUBSIEVE_CLIENT_READERS_JSON_VALUES_H_
#define SUBSIEVE_CLIENT_READERS_JSON_VALUES_H_

#include <simdjson.h>

#include <deque>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "subsieve/element.h"

namespace subsieve::readers {

struct NameList {
  std::vector<std::string_view> names;
  std::vector<double> weights;
};

// A value of the wrong kind reads as zero or empty, and status() has the record's first such fault.
// `field` is what a fault calls the value.
class JsonValues {
 public:
  using Value = simdjson::dom::element;

  // Forgets the faults and the strings of the record before.
  void StartRecord();
  const absl::Status& status() const { return status_; }
  void Fail(const std::string& cause);
  void Fault(std::string_view field, const std::string& cause);

  // An empty string that lives as long as the record.
  std::string& NewString();

  // Ids, tokens and labels are often numbers: 7, 7.0 and "7" are one name.
  std::string_view ReadName(std::string_view field, Value value);
  WeightedNamesView ReadNames(std::string_view field, Value value, NameList& list);
  double ReadNumber(std::string_view field, Value value);
  void AppendNumbers(std::string_view field, Value value, std::vector<float>& vector);

  static std::optional<double> AsNumber(Value value);
  // Every string in the value, at any depth.
  static void AppendStrings(Value value, std::string& text);
  // For messages.
  static std::string Show(Value value);

 private:
  using Array = simdjson::dom::array;
  using Object = simdjson::dom::object;

  void Expected(std::string_view field, const char* kind, Value value);

  absl::Status status_;
  std::deque<std::string> strings_;
  size_t strings_used_ = 0;
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_CLIENT_READERS_JSON_VALUES_H_
