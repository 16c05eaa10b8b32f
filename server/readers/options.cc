#include "server/readers/options.h"

#include <algorithm>

#include "server/readers/cells.h"
#include "server/readers/decode.h"
#include "server/readers/names.h"
#include "server/readers/rows.h"

namespace subsieve::readers {
namespace {

absl::Status CheckChoice(const std::string& flag, const std::string& value,
                         const std::vector<std::string>& choices) {
  if (std::ranges::find(choices, value) != choices.end()) return absl::OkStatus();
  return absl::InvalidArgumentError(flag + ": " + Quote(value) + " is not a choice; " +
                                    SuggestName(choices, value));
}

}  // namespace

std::vector<std::string> FormatNames() {
  return {"auto", "text", "csv",   "tsv",    "jsonl",   "json",
          "npy",  "npz",  "fvecs", "libsvm", "baskets", "edges"};
}

std::vector<std::string> ScaleNames() { return {"auto", "standard", "max", "none"}; }

absl::Status Validate(const Options& options) {
  absl::Status status = CheckChoice("--format", options.format, FormatNames());
  status.Update(CheckChoice("--scale", options.scale, ScaleNames()));
  if (!options.date_order.empty()) {
    status.Update(CheckChoice("--date-order", options.date_order, {"dmy", "mdy"}));
  }
  const auto require = [&](bool holds, const std::string& message) {
    if (!holds) status.Update(absl::InvalidArgumentError(message));
  };
  require(options.decimal.empty() || options.decimal == "." || options.decimal == ",",
          R"(--decimal takes "." or ",")");
  require(options.delimiter.empty() || ParseDelimiter(options.delimiter).has_value(),
          R"(--delimiter takes "tab", "space" or one ASCII character other than a quote)");
  require(options.encoding.empty() || IsKnownEncoding(options.encoding),
          "--encoding: " + Quote(options.encoding) +
              " is unknown; use a name such as utf-8, utf-16, windows-1252 or shift_jis");
  require(options.id.empty() || !options.no_id, "--id and --no-id contradict each other; give one");
  require(options.load_scales.empty() || (options.vector.empty() && options.scale == "auto"),
          "--load-scales fixes the columns and their scales; leave out --vector and --scale");
  return status;
}

}  // namespace subsieve::readers
