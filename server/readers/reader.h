// Reads files and pipes of any supported format as one stream of elements.
//
//   auto reader = Reader::Open(paths, options, hooks);
//   while (true) {
//     absl::StatusOr<const Record*> record = (*reader)->Next();
//     if (!record.ok()) return record.status();
//     if (*record == nullptr) break;
//     Push((*record)->element);
//   }
//
// A Reader starts no thread and is not thread-safe. Every error's message is
// ready to print, and names the place, the cause and the remedy. Its code tells the kind:
//
//   InvalidArgument     a bad record, which Options::skip_invalid passes over, or bad options
//   FailedPrecondition  a file that is not what the options or its name say
//   DataLoss            a damaged or truncated file
//   ResourceExhausted   a limit on decompression
//   NotFound            a file that cannot be opened

#ifndef SUBSIEVE_SERVER_READERS_READER_H_
#define SUBSIEVE_SERVER_READERS_READER_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "server/readers/options.h"
#include "subsieve/element.h"

namespace subsieve::readers {

struct Record {
  // Every string in it is valid UTF-8. `payload` is set only by a JSON field of
  // that name. Under Options::skip_invalid, a record that cannot be read comes
  // with `defect` set and no other field: sent as an empty element, it is counted
  // as invalid and later elements keep their positions.
  ElementView element = {};
  // The record as it came in, in UTF-8 and without its line ending. Empty for
  // binary formats. For a vertex gathered from an edge list, its name. A row of a
  // later table is rewritten, if need be, to fit under Reader::header().
  std::string_view original = {};
  // The record's own `id`, under Job::kRerank without --id. It is only for display.
  std::string_view name = {};
  // The path, or "<stdin>". Unlike the rest, valid as long as the Reader.
  std::string_view file = {};
  // Where the record starts, from 1. In a binary format, or a JSON document that wraps its records,
  // the row.
  uint64_t line = 0;
};

// One column of a row, or one member of a JSON object.
struct Field {
  std::string name;
  std::string text;  // As a cell of CSV would hold it, without quotes.
  std::string json;  // As a JSON value.
};

enum class Severity : uint8_t { kNote, kWarning };

// Both are optional, and are called only from within the Reader's methods.
struct Hooks {
  // Called before each read from the operating system, and every 100 ms while
  // a pipe has nothing to give: the moment to send a waiting batch, draw progress
  // or check for an interrupt. After it returns false nothing more is read; Next
  // yields the whole records that it already holds, and then ends without error.
  std::function<bool()> keep_reading = {};
  // One line for standard error, such as which columns make the vector. It may
  // quote the input, control characters included.
  std::function<void(Severity, std::string_view)> tell = {};
};

struct Progress {
  uint64_t bytes_read = 0;                   // Before decompression.
  std::optional<uint64_t> bytes_total = {};  // Unset if any input is a pipe.
};

// Puts the data files within each folder, at any depth, in the folder's place. They come in the
// order of their paths, with runs of digits compared as numbers.
absl::StatusOr<std::vector<std::string>> ExpandFolders(const std::vector<std::string>& paths,
                                                       const Hooks& hooks = {});

// Checks that the files, and those in the folders, can be read. Gives their total size, if they all
// have one.
absl::StatusOr<std::optional<uint64_t>> CheckFiles(const std::vector<std::string>& paths);

// How many records a Reader would yield, bad ones included. It is quicker than reading them, and
// tells nothing.
absl::StatusOr<uint64_t> CountRecords(std::vector<std::string> paths, Options options,
                                      Hooks hooks = {});

class Reader {
 public:
  // No path, or "-", is standard input. Checks that the files exist, and reads
  // none of them yet.
  static absl::StatusOr<std::unique_ptr<Reader>> Open(std::vector<std::string> paths,
                                                      Options options, Hooks hooks = {});
  // Reads `bytes`, which must outlive the Reader, as one file called `name`. They are never
  // decompressed.
  static absl::StatusOr<std::unique_ptr<Reader>> OpenBytes(std::string name, std::string_view bytes,
                                                           Options options, Hooks hooks = {});
  virtual ~Reader() = default;

  // The next record, valid until the next call, or null at the end. An error is
  // final. Looking ahead holds a slow pipe's first record for half a second at most.
  virtual absl::StatusOr<const Record*> Next() = 0;

  // A reader for a file that is compared with this input (--reference, --given,
  // --query): it takes the same columns and scales. To settle those, this may look
  // ahead in this input. The companion must not outlive this Reader.
  virtual absl::StatusOr<std::unique_ptr<Reader>> OpenCompanion(std::string path) = 0;
  // Likewise, for what OpenBytes would read.
  virtual std::unique_ptr<Reader> OpenCompanionBytes(std::string name, std::string_view bytes) = 0;

  // The first table's header line, to print above its records; otherwise empty.
  // Known once Next has returned.
  virtual std::string_view header() const = 0;

  // The format of the last record's file: one of FormatNames(), with "csv" for any table.
  virtual std::string_view format() const = 0;

  // The fields of any Record::original that this Reader has yielded, to write the record in another
  // format. A record without named parts has the one field "text".
  virtual std::vector<Field> FieldsOf(std::string_view original) const = 0;

  // A record's vector in the input's own units, with NaN for a missing value.
  virtual std::vector<float> UnscaledVector(std::string_view original,
                                            std::span<const float> vector) const = 0;

  // May be called from the hooks.
  virtual Progress progress() const = 0;
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_READER_H_
