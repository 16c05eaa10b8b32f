// What a file's first rows show of a plan's ids and labels.

#ifndef SUBSIEVE_SERVER_READERS_TABLE_SAMPLE_H_
#define SUBSIEVE_SERVER_READERS_TABLE_SAMPLE_H_

#include <cstdint>
#include <functional>
#include <span>

#include "server/readers/column_plan.h"

namespace subsieve::readers {

// Gives up a guessed id that repeats, and warns of labels that differ only in spelling. `line_of`
// takes the number of a row, counted from 0 across the tables.
void ReviewSample(const InputFile& input, std::span<Table> sample,
                  const std::function<uint64_t(size_t)>& line_of, ColumnPlan& plan);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_TABLE_SAMPLE_H_
