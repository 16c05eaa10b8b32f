// How to read the input. Each field names the command-line flag that sets it,
// and error messages refer to the flags by these names.

#ifndef SUBSIEVE_SERVER_READERS_OPTIONS_H_
#define SUBSIEVE_SERVER_READERS_OPTIONS_H_

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"

namespace subsieve::readers {

// The command that reads. All but kSummarize follow "What a record means" in docs/input.md, and
// take an id only from --id.
enum class Job : uint8_t { kSummarize, kPick, kLogs, kRerank };

// What is compared where no column is named for it, and the written rule does not apply. Each way
// in has its documented default.
enum class Defaults : uint8_t {
  kTable,  // Numbers, or else words.
  kJson,   // An element's own fields, or else the first list of numbers, or else every string.
  kTypes,  // An element's own fields, or else the one column that fits.
  kKeys,   // An element's own fields, whether or not the first rows have them.
};

struct Options {
  Job job = Job::kSummarize;

  // --format: one of FormatNames().
  std::string format = "auto";

  // Columns of a table, by name or by number from 1, or fields of JSON objects,
  // with dots for nested ones. Empty: the defaults in docs/input.md.
  std::string id = {};                   // --id COLUMN
  std::vector<std::string> text = {};    // --text COLUMN,...
  std::vector<std::string> vector = {};  // --vector COLUMN,... (FIRST:LAST is a range)
  std::string score = {};                // --score COLUMN
  std::string cost = {};                 // --cost COLUMN
  std::string timestamp = {};            // --timestamp COLUMN

  // No flags: only a client names these, and only in a typed table.
  std::string tokens = {};
  std::string neighbors = {};
  std::string payload = {};
  // --no-id: no column or field is taken as the id.
  bool no_id = false;

  // No flag: the labels that --quota, --nested-quota, --acyclic and --at-least
  // name, in any order and with repeats. Elements carry these labels, spelled as
  // here, and no others.
  std::vector<std::string> labels = {};
  // No flag: the names given to --objective, if any. They decide which columns
  // are read by default, how they are scaled, and whether an edge list is
  // gathered into vertices.
  std::vector<std::string> objectives = {};

  // No flag: a budget reads each record's cost, and --weight-by-score its score. Otherwise a field
  // that only has that name spoils no record, and may count as a measurement.
  bool needs_cost = false;
  bool needs_score = false;
  bool needs_timestamp = false;
  // No flag: the records are compared with a text, so real text comes before an embedding.
  bool prefers_text = false;
  // No flag: the caller will embed the records, so only a text will do.
  bool only_text = false;
  // No flag: the rows are a client's. Its null is a field that the element lacks, and a score, cost
  // or timestamp is taken by its name only if it is needed.
  bool from_client = false;
  // No flag. Under any but kTable, they hold for every job.
  Defaults defaults = Defaults::kTable;

  // --encoding NAME: any that ICU knows. Empty: detected.
  std::string encoding = {};
  // --delimiter: one character, "tab" or "space". Empty: detected.
  std::string delimiter = {};
  // --decimal: "." or ",". Empty: detected.
  std::string decimal = {};
  // --header, --no-header. Unset: detected.
  std::optional<bool> header = {};
  // --quotes, --no-quotes: whether a quotation mark at the start of a cell always quotes it, or
  // never. Unset: it does, unless it would join lines that are each a whole row.
  std::optional<bool> quotes = {};
  // --skip-lines N: lines to pass over at the top of each file.
  uint64_t skip_lines = 0;
  // --date-order: "dmy" or "mdy", for timestamps such as 01/02/2024.
  std::string date_order = {};
  // --skip-invalid: a bad record is a warning, and not an error.
  bool skip_invalid = false;
  // --directed: an edge leads from its first vertex to its second only.
  bool directed = false;

  // --scale: how a table's columns are made comparable; one of ScaleNames().
  std::string scale = "auto";
  // --save-scales FILE: writes the vector's columns and their estimated scales.
  std::string save_scales = {};
  // --load-scales FILE: takes them from such a file, so that all shards agree.
  std::string load_scales = {};

  // No flag: for a path that can be read only once, such as "-", the file that holds a copy of it.
  // The copy is read in its place, and messages and records keep the path's name.
  std::map<std::string, std::string> copies = {};
};

// "auto", "text", "csv", "tsv", "jsonl", "json", "npy", "npz", "fvecs", "libsvm", "baskets" and
// "edges".
std::vector<std::string> FormatNames();

// "auto", "standard", "max" and "none".
std::vector<std::string> ScaleNames();

// Finds the faults that show without any data. They are bad usage.
absl::Status Validate(const Options& options);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_OPTIONS_H_
