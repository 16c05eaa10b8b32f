// --out: writes the chosen records in the format that the file's name says.

#ifndef SUBSIEVE_CLIENT_CLI_OUT_H_
#define SUBSIEVE_CLIENT_CLI_OUT_H_

#include <string>

#include "absl/status/status.h"
#include "client/cli/source.h"
#include "server/readers/reader.h"
#include "subsieve/v1/summary.pb.h"

namespace subsieve::cli {

// Fails if the name says no format, or one whose helper is not installed. No name is no error.
absl::Status CheckOutFormat(const std::string& path);

// Fails if the format cannot hold such a record, so that a long job does not end that way.
absl::Status CheckOutHolds(const std::string& path, const Source& source,
                           const readers::Record& record);

// The summary's elements must have their features, and their original text as the payload.
// `reader` is the one that read them.
absl::Status WriteOut(const std::string& path, const v1::Summary& summary, const Source& source,
                      const readers::Reader& reader);

}  // namespace subsieve::cli

#endif  // SUBSIEVE_CLIENT_CLI_OUT_H_
