// Buffered byte streams that stack: a file, its decompression, its decoding.

#ifndef SUBSIEVE_SERVER_READERS_STREAM_H_
#define SUBSIEVE_SERVER_READERS_STREAM_H_

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace subsieve::readers {

using Deadline = std::chrono::steady_clock::time_point;

// Bounds the memory that one line, row or vector can claim.
inline constexpr size_t kMaxRecordBytes = size_t{16} << 20;

class Stream {
 public:
  // This many bytes past data() may be read, as SIMD parsers do.
  static constexpr size_t kPadding = 64;

  Stream() = default;
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  virtual ~Stream() = default;

  // Read and not yet consumed. Only Fill and Require invalidate views of it.
  std::string_view data() const { return {buffer_.data() + begin_, end_ - begin_}; }
  void Consume(size_t bytes) { begin_ += bytes; }

  // Adds to data(). False if the stream finished or the deadline passed first.
  bool Fill(Deadline deadline = Deadline::max());
  // Fills until data() holds `bytes`. False if the stream finished first.
  bool Require(size_t bytes);

  // Nothing will be added to data().
  bool finished() const { return finished_; }
  // Finished at its true end, and not by an error or an interrupt: a last record
  // without a terminator is then whole.
  bool complete() const { return finished_ && status_.ok(); }
  // Cancelled after an interrupt.
  const absl::Status& status() const { return status_; }

  // An open regular file that holds exactly this stream's bytes, if there is one.
  virtual std::optional<int> regular_file() const { return std::nullopt; }

 protected:
  static constexpr size_t kChunkBytes = size_t{128} << 10;

  // Commits some bytes, or finishes, or returns once the deadline has passed.
  virtual void Produce(Deadline deadline) = 0;
  char* Reserve(size_t bytes);
  void Commit(size_t bytes) { end_ += bytes; }
  void Finish(absl::Status status);

 private:
  std::vector<char> buffer_ = std::vector<char>(kPadding);
  size_t begin_ = 0;
  size_t end_ = 0;
  bool finished_ = false;
  absl::Status status_;
};

// "-" is standard input. `keep_reading` is as in Hooks. What is read is added to
// `bytes_read`, which must outlive the stream.
absl::StatusOr<std::unique_ptr<Stream>> OpenFile(const std::string& path,
                                                 std::function<bool()> keep_reading,
                                                 uint64_t& bytes_read);

// `bytes` must outlive the stream.
std::unique_ptr<Stream> OpenMemory(std::string_view bytes);

// Waits for enough bytes to tell a binary format by its signature, but not
// beyond the end of a line, and returns what there is.
std::string_view PeekSignature(Stream& stream);

// Moves up to `limit` bytes of the stream to a temporary file without a name, and gives its
// descriptor, which the caller closes.
absl::StatusOr<int> Spool(Stream& stream, uint64_t limit);

// Refuses more output than real data gives for so little compressed input.
absl::Status CheckInflation(uint64_t compressed, uint64_t inflated);

// Undoes gzip, zstd, bzip2 or xz if the stream starts with their signature.
std::unique_ptr<Stream> Decompress(std::unique_ptr<Stream> source);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_STREAM_H_
