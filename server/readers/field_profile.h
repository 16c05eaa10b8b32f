// What one field holds in the first records of a table or of JSON.

#ifndef SUBSIEVE_SERVER_READERS_FIELD_PROFILE_H_
#define SUBSIEVE_SERVER_READERS_FIELD_PROFILE_H_

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "server/readers/field_names.h"

namespace subsieve::readers {

// Whether the values count rows: up by one, with the odd row deleted.
bool CountsRows(std::span<const double> values, bool first_field);

// Whether a column is one of numbers, but for a slip or two.
bool MostlyNumbers(size_t numbers, size_t others);

// Missing values are not added.
class FieldProfile {
 public:
  FieldProfile(std::string name, NameKind kind) : name_(std::move(name)), kind_(kind) {}

  void AddNumber(double number) { numbers_.push_back(number); }
  // A string, which may turn out to be a printed list of numbers.
  void AddString(std::string_view text);
  // The joined strings of a list.
  void AddStrings(std::string_view text);
  void AddNumberList(std::span<const float> numbers);
  void AddWeights() { ++weight_objects_; }
  void AddConversation() { ++conversations_; }

  const std::string& name() const { return name_; }
  NameKind kind() const { return kind_; }
  // How many records have a value.
  size_t present() const { return numbers_.size() + others(); }

  bool holds_numbers() const { return MostlyNumbers(numbers_.size(), others()); }
  std::span<const double> numbers() const { return numbers_; }
  bool IsWholeCategory() const;

  bool holds_number_lists() const { return number_lists_ * 2 > present(); }
  size_t number_lists() const { return number_lists_; }
  // 0 if they differ in length.
  size_t list_length() const { return uneven_ ? 0 : list_length_; }
  bool has_fraction() const { return has_fraction_; }
  bool abbreviated() const { return abbreviated_; }

  bool holds_names() const { return (string_lists_ + weight_objects_) * 2 > present(); }
  bool holds_conversations() const { return conversations_ * 2 > present(); }
  bool holds_strings() const;
  bool AveragesWords(size_t words) const { return words_ > 0 && words_ >= words * strings_.size(); }
  bool IsCategory() const;

 private:
  size_t others() const {
    return strings_.size() + number_lists_ + weight_objects_ + conversations_;
  }
  void AddText(std::string_view text);

  std::string name_;
  NameKind kind_;
  std::vector<double> numbers_;
  std::vector<size_t> strings_;  // Their hashes.
  size_t words_ = 0;
  size_t string_lists_ = 0;
  size_t weight_objects_ = 0;
  size_t conversations_ = 0;
  size_t number_lists_ = 0;
  size_t list_length_ = 0;
  bool uneven_ = false;
  bool has_fraction_ = false;
  bool abbreviated_ = false;
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_FIELD_PROFILE_H_
