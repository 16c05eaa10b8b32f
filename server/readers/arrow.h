// Parquet and Arrow files, which pyarrow reads and writes for us in the program subsieve-arrow.
// It comes with the Python package, and is looked for on PATH.

#ifndef SUBSIEVE_SERVER_READERS_ARROW_H_
#define SUBSIEVE_SERVER_READERS_ARROW_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"

namespace subsieve::readers {

// Whether it is a regular file that starts as Parquet or Arrow does.
bool IsArrowFile(const std::string& path);

// Whether the name asks for Parquet or Arrow.
bool NamesArrowFile(std::string_view path);

// Says how to install subsieve-arrow, if it cannot be started.
absl::Status CheckArrowHelper();

// Writes these rows of the inputs, counted from 0 across all of them, with every column. The name
// `out` gives the format: Parquet, Arrow, CSV, TSV or JSON Lines. It is replaced whole or not at
// all.
absl::Status CopyArrowRows(const std::vector<std::string>& inputs,
                           const std::vector<uint64_t>& positions, const std::string& out);

// Likewise writes all of a file that is named .csv, .jsonl or .npy.
absl::Status ConvertToArrow(const std::string& input, const std::string& out);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_ARROW_H_
