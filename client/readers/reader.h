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
// ready to print, and names the place, the cause and the remedy.

#ifndef SUBSIEVE_CLIENT_READERS_READER_H_
#define SUBSIEVE_CLIENT_READERS_READER_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/readers/options.h"
#include "subsieve/element.h"

namespace subsieve::readers {

struct Record {
  // Every string in it is valid UTF-8. `payload` is set only by a JSON field of
  // that name. Under Options::skip_invalid, a record that cannot be read comes
  // with `defect` set and no other field: sent as an empty element, it is counted
  // as invalid and later elements keep their positions.
  ElementView element = {};
  // The record as it came in, in UTF-8 and without its line ending. Empty for
  // binary formats. For a vertex gathered from an edge list, its name.
  std::string_view original = {};
  // The path, or "<stdin>". Unlike the rest, valid as long as the Reader.
  std::string_view file = {};
  // Where the record starts, from 1. In a binary format, the row.
  uint64_t line = 0;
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

// Checks that the files can be read. Gives their total size, if they all have one.
absl::StatusOr<std::optional<uint64_t>> CheckFiles(const std::vector<std::string>& paths);

class Reader {
 public:
  // No path, or "-", is standard input. Checks that the files exist, and reads
  // none of them yet.
  static absl::StatusOr<std::unique_ptr<Reader>> Open(std::vector<std::string> paths,
                                                      Options options, Hooks hooks = {});
  virtual ~Reader() = default;

  // The next record, valid until the next call, or null at the end. An error is
  // final. Looking ahead holds a slow pipe's first record for half a second at most.
  virtual absl::StatusOr<const Record*> Next() = 0;

  // A reader for a file that is compared with this input (--reference, --given,
  // --query): it takes the same columns and scales. To settle those, this may look
  // ahead in this input. The companion must not outlive this Reader.
  virtual absl::StatusOr<std::unique_ptr<Reader>> OpenCompanion(std::string path) = 0;

  // The first table's header line, to print above its records; otherwise empty.
  // Known once Next has returned.
  virtual std::string_view header() const = 0;

  // May be called from the hooks.
  virtual Progress progress() const = 0;
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_CLIENT_READERS_READER_H_
