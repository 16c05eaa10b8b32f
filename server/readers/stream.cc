#include "server/readers/stream.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <system_error>
#include <utility>

namespace subsieve::readers {
namespace {

constexpr std::chrono::milliseconds kPollInterval{100};

class FileStream final : public Stream {
 public:
  FileStream(int descriptor, std::function<bool()> keep_reading, uint64_t& bytes_read)
      : descriptor_(descriptor), keep_reading_(std::move(keep_reading)), bytes_read_(bytes_read) {
    struct stat status{};
    regular_ = fstat(descriptor_, &status) == 0 && S_ISREG(status.st_mode) &&
               lseek(descriptor_, 0, SEEK_CUR) == 0;
  }
  ~FileStream() override { close(descriptor_); }

  std::optional<int> regular_file() const override {
    return regular_ ? std::optional(descriptor_) : std::nullopt;
  }

 private:
  void Produce(Deadline deadline) override {
    while (keep_reading_()) {
      if (!regular_ && !WaitForData(deadline)) {
        if (Deadline::clock::now() >= deadline) return;
        continue;
      }
      const ssize_t count = read(descriptor_, Reserve(kChunkBytes), kChunkBytes);
      if (count < 0 && (errno == EINTR || errno == EAGAIN)) continue;
      if (count > 0) {
        bytes_read_ += count;
        Commit(count);
      } else {
        Finish(count == 0
                   ? absl::OkStatus()
                   : absl::DataLossError("cannot read: " + std::generic_category().message(errno)));
      }
      return;
    }
    Finish(absl::CancelledError());
  }

  bool WaitForData(Deadline deadline) const {
    using std::chrono::milliseconds;
    const auto left = std::chrono::ceil<milliseconds>(deadline - Deadline::clock::now());
    pollfd request{.fd = descriptor_, .events = POLLIN, .revents = 0};
    const milliseconds wait = std::clamp(left, milliseconds(0), kPollInterval);
    return poll(&request, 1, static_cast<int>(wait.count())) > 0;
  }

  int descriptor_;
  bool regular_ = false;
  std::function<bool()> keep_reading_;
  uint64_t& bytes_read_;
};

class MemoryStream final : public Stream {
 public:
  explicit MemoryStream(std::string_view bytes) : rest_(bytes) {}

 private:
  void Produce(Deadline /*deadline*/) override {
    const size_t count = rest_.copy(Reserve(kChunkBytes), kChunkBytes);
    Commit(count);
    rest_.remove_prefix(count);
    if (count == 0) Finish(absl::OkStatus());
  }

  std::string_view rest_;
};

}  // namespace

bool Stream::Fill(Deadline deadline) {
  const size_t before = data().size();
  if (!finished_) Produce(deadline);
  return data().size() > before;
}

bool Stream::Require(size_t bytes) {
  while (data().size() < bytes) {
    if (!Fill()) return false;
  }
  return true;
}

char* Stream::Reserve(size_t bytes) {
  // Sliding back at the first chance keeps the buffer small enough for the cache.
  if (const size_t held = end_ - begin_; begin_ >= held) {
    std::memmove(buffer_.data(), buffer_.data() + begin_, held);
    begin_ = 0;
    end_ = held;
  }
  buffer_.resize(std::max(buffer_.size(), end_ + bytes + kPadding));
  return buffer_.data() + end_;
}

void Stream::Finish(absl::Status status) {
  finished_ = true;
  status_ = std::move(status);
}

absl::StatusOr<std::unique_ptr<Stream>> OpenFile(const std::string& path,
                                                 std::function<bool()> keep_reading,
                                                 uint64_t& bytes_read) {
  // Without O_NONBLOCK, opening a named pipe waits for a writer, deaf to interrupts.
  const int descriptor = path == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                     : open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (descriptor < 0) {
    return absl::NotFoundError("cannot open: " + std::generic_category().message(errno));
  }
  return std::make_unique<FileStream>(descriptor, std::move(keep_reading), bytes_read);
}

std::unique_ptr<Stream> OpenMemory(std::string_view bytes) {
  return std::make_unique<MemoryStream>(bytes);
}

absl::StatusOr<int> Spool(Stream& stream, uint64_t limit) {
  const auto failure = [](int error) {
    return absl::FailedPreconditionError("cannot copy it to a temporary file (" +
                                         std::generic_category().message(error) +
                                         "); set TMPDIR to a folder with room");
  };
  std::error_code ignored;
  std::string path = std::filesystem::temp_directory_path(ignored) / "subsieve-XXXXXX";
  const int file = mkostemp(path.data(), O_CLOEXEC);
  if (file < 0) return failure(errno);
  unlink(path.c_str());
  while (limit > 0 && stream.Require(1)) {
    const std::string_view chunk = stream.data().substr(0, limit);
    const ssize_t written = write(file, chunk.data(), chunk.size());
    if (written < 0) {
      const int error = errno;
      close(file);
      return failure(error);
    }
    stream.Consume(written);
    limit -= written;
  }
  return file;
}

std::string_view PeekSignature(Stream& stream) {
  constexpr size_t kLongestSignature = 8;
  while (stream.data().size() < kLongestSignature &&
         stream.data().find_first_of("\r\n") == std::string_view::npos && stream.Fill()) {
  }
  return stream.data();
}

}  // namespace subsieve::readers
