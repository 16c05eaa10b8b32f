// What the banner and the size line of a Matrix Market file say of its entries.

#ifndef SUBSIEVE_SERVER_READERS_MATRIX_MARKET_H_
#define SUBSIEVE_SERVER_READERS_MATRIX_MARKET_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "server/readers/rows.h"

namespace subsieve::readers {

class MatrixMarket {
 public:
  static bool HasBanner(std::string_view sample);
  // Consumes the lines up to the first entry.
  static absl::StatusOr<MatrixMarket> ReadHead(TextCursor& cursor);

  // Only one triangle is stored.
  bool symmetric() const { return symmetric_; }
  bool rectangular() const { return rows_ != columns_; }

  // Counts an entry and checks its place. In a rectangular matrix, its column gets a name that no
  // row has, valid until the next call.
  absl::Status TakeEntry(std::vector<std::string_view>& cells);
  // After the last entry.
  absl::Status CheckCount() const;

 private:
  bool symmetric_ = false;
  uint64_t rows_ = 0;
  uint64_t columns_ = 0;
  uint64_t promised_ = 0;
  uint64_t entries_ = 0;
  std::string column_name_;
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_MATRIX_MARKET_H_
