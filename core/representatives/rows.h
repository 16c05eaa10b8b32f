// Works out the sparse rows of facility location.
//
// A column is a sampled point. Whatever is chosen will serve it about as well as a like number of
// other points, the landmarks, would. So each column gets a floor, its similarity to the third
// nearest landmark, and appears only in the rows of the candidates that beat that floor. With c
// candidates and k landmarks those are about 3c/k.

#ifndef SUBSIEVE_CORE_REPRESENTATIVES_ROWS_H_
#define SUBSIEVE_CORE_REPRESENTATIVES_ROWS_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/problem/pick_constants.h"
#include "core/representatives/point_table.h"

namespace subsieve::internal {

struct RowRequest {
  std::span<const uint32_t> candidates =
      {};  // Distinct points, of which the first are the landmarks.
  size_t landmarks = 0;
  std::span<const uint32_t> columns = {};  // Distinct points.
  bool exact = false;                      // Whether the index's estimates must be rescored.
  double share = 0;                        // Of the whole work.

  // About how many rows a column appears in.
  size_t rows_per_column() const;
};

// One for each candidate.
std::vector<SparseRow> MakeRows(const PointTable& table, const RowRequest& request, Work& work);

// For each chunk of columns, their entries: what a search by column finds, on its way to rows.
class ColumnChunks {
 public:
  explicit ColumnChunks(size_t columns) : chunks_((columns / picking::kQueriesPerSearch) + 1) {}

  // Sets the columns from `first`, a multiple of kQueriesPerSearch. A place names a row, and a
  // similarity is the value there. Calls for different chunks may overlap.
  void Set(size_t first, std::span<const Neighbors> columns);
  std::vector<SparseRow> Transpose(size_t row_count, Work& work) &&;

 private:
  struct Chunk {
    std::vector<uint32_t> ends;
    Neighbors entries;
  };

  std::vector<Chunk> chunks_;
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_REPRESENTATIVES_ROWS_H_
