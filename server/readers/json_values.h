// Reads JSON values as the names, numbers and lists that an element holds.

#ifndef SUBSIEVE_SERVER_READERS_JSON_VALUES_H_
#define SUBSIEVE_SERVER_READERS_JSON_VALUES_H_

#include <deque>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "server/readers/field_profile.h"
#include "server/readers/json_paths.h"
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
  // Forgets the faults and the strings of the record before.
  void StartRecord();
  const absl::Status& status() const { return status_; }
  void Fail(const absl::Status& fault) { status_.Update(fault); }
  // Does nothing if `cause` is OK.
  void Fault(std::string_view field, const absl::Status& cause);
  void ForgetFault() { status_ = absl::OkStatus(); }

  // An empty string that lives as long as the record.
  std::string& NewString();

  // Ids, tokens and labels are often numbers: 7, 7.0 and "7" are one name.
  std::string_view ReadName(std::string_view field, JsonValue value);
  WeightedNamesView ReadNames(std::string_view field, JsonValue value, NameList& list,
                              bool skip_nulls = false);
  // A value, or each in a list of them. `name` must live as long as the record.
  void AppendLabels(std::string_view name, JsonValue value, std::vector<LabelView>& labels);
  double ReadNumber(std::string_view field, JsonValue value);
  // A number, a list of them at any depth, or such a list printed in a string.
  void AppendNumbers(std::string_view field, JsonValue value, std::vector<float>& vector);

  // Adds the value to what is known of its field.
  void Profile(JsonValue value, FieldProfile& profile);

  static std::optional<double> AsNumber(JsonValue value);
  // For messages.
  static std::string Show(JsonValue value);

 private:
  void Expected(std::string_view field, const char* kind, JsonValue value);

  absl::Status status_;
  std::deque<std::string> strings_;
  size_t strings_used_ = 0;
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_JSON_VALUES_H_
