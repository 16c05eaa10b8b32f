// Rows by column, be they a file's text or a client's typed values.

#ifndef SUBSIEVE_SERVER_READERS_TABLE_H_
#define SUBSIEVE_SERVER_READERS_TABLE_H_

#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "server/readers/cells.h"
#include "server/readers/field_profile.h"
#include "server/readers/number_lists.h"
#include "subsieve/element.h"

namespace subsieve::readers {

enum class ColumnType : uint8_t {
  kText,  // Which may spell anything.
  kWholeNumber,
  kNumber,
  kTime,
  kBoolean,
  kBytes,
  // These hold several values in a cell, or may.
  kNumberList,
  kNameList,
  kStruct,
  kJson,
};

// What it gives is valid until its next call. Unless a method is overridden, it reads Text as the
// cell of a CSV file.
class Column {
 public:
  Column(std::string name, ColumnType type) : name_(std::move(name)), type_(type) {}
  Column(const Column&) = delete;
  Column& operator=(const Column&) = delete;
  virtual ~Column() = default;

  const std::string& name() const { return name_; }
  ColumnType type() const { return type_; }
  bool nested() const { return type_ >= ColumnType::kNumberList; }

  // False for a null. The methods below but Text and Number are only for the other rows.
  virtual bool Has(size_t row) = 0;
  // In UTF-8. Of a nested value, the strings in it, but for the speakers of a conversation.
  virtual std::string_view Text(size_t row) = 0;
  virtual std::string_view EveryString(size_t row) { return Text(row); }
  virtual std::string_view Bytes(size_t row) { return Text(row); }
  // NaN if it is none. A wide table calls this for every cell, and an optional is slow to return.
  virtual double NumberOrNan(size_t row) {
    return ParseNumber(Trim(Text(row)), decimal).value_or(NAN);
  }
  std::optional<double> Number(size_t row) {
    const double number = NumberOrNan(row);
    return std::isnan(number) ? std::nullopt : std::optional(number);
  }
  // How many values the cell lists, if it is a list or an object.
  virtual std::optional<size_t> Length(size_t /*row*/) { return std::nullopt; }
  virtual absl::Status AppendVector(size_t row, std::vector<float>& vector);
  virtual absl::StatusOr<WeightedNamesView> Names(size_t row);
  // The labels of an object, each with the name of its key.
  virtual absl::Status AppendLabels(size_t /*row*/, std::vector<Label>& /*labels*/) {
    return absl::OkStatus();
  }
  virtual void AppendJson(size_t row, std::string& json);
  virtual void Profile(size_t row, FieldProfile& profile);

  DecimalMark decimal = DecimalMark::kPoint;
  bool numeric = false;  // Its texts go into JSON as numbers.
  // The source has no such column. It is a path into one, or stands for a key that all rows lack.
  bool derived = false;
  bool absent = false;  // It is the latter.

 private:
  std::string name_;
  ColumnType type_;
  TokenNumbers token_numbers_;
};

struct Table {
  std::vector<std::string> Names() const;

  size_t rows = 0;
  // The first `listed` are what a flat file would show, with the members of a struct in its place.
  // The others are found only by name: structs, bytes and paths.
  std::vector<std::unique_ptr<Column>> columns = {};
  size_t listed = 0;
  std::vector<size_t> outermost = {};  // Those that are part of no other.
  bool from_objects = false;           // As in v1::Table.
  // Empty, or for each row whether it has too few or too many cells.
  std::vector<bool> ragged = {};
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_TABLE_H_
