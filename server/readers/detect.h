// Tells a file's format from its name, its first bytes and the flags.

#ifndef SUBSIEVE_SERVER_READERS_DETECT_H_
#define SUBSIEVE_SERVER_READERS_DETECT_H_

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "server/readers/options.h"

namespace subsieve::readers {

// The format that the file's extension stands for, past any ".gz", or "auto".
std::string FormatOfExtension(std::string_view path);

// "npy", "npz" or "fvecs", "auto" for text of any kind, or an error that names a format
// which we do not read. `start` is decompressed.
absl::StatusOr<std::string> DetectBinaryFormat(std::string_view path, std::string_view start);

// One of FormatNames(), with "csv" for any table. `sample` is decoded.
std::string DetectTextFormat(std::string_view path, std::string_view sample,
                             const Options& options);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_DETECT_H_
