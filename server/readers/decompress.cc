#define ZLIB_CONST
#include <bzlib.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <utility>

#include "absl/strings/str_cat.h"
#include "server/readers/stream.h"

namespace subsieve::readers {
namespace {

// 2 GiB, as `zstd --long=31` writes. A window takes memory only as it is filled.
constexpr int kLargestWindowLog = 31;
constexpr uint64_t kFreeInflation = uint64_t{128} << 20;
constexpr uint64_t kLargestInflation = 2'000;

// A file may hold several compressed members, one after another.
class Decompressor : public Stream {
 protected:
  struct Step {
    size_t consumed = 0;
    size_t produced = 0;
    bool member_ended = false;
    bool window_too_large = false;
    const char* error = nullptr;
  };

  Decompressor(std::unique_ptr<Stream> source, const char* name)
      : source_(std::move(source)), name_(name) {}

  // `output` has room for kChunkBytes.
  virtual Step Run(std::string_view input, char* output) = 0;

 private:
  void Produce(Deadline deadline) final {
    while (true) {
      // Tape and block devices pad a file with zeros.
      while (!in_member_ && source_->data().starts_with('\0')) source_->Consume(1);
      if (in_member_ || !source_->data().empty()) {
        const Step step = Run(source_->data(), Reserve(kChunkBytes));
        source_->Consume(step.consumed);
        Commit(step.produced);
        in_member_ = !step.member_ended;
        if (absl::Status status = Check(step); !status.ok()) {
          Finish(std::move(status));
          return;
        }
        if (step.produced > 0) return;
        if (step.consumed > 0) continue;
      }
      if (source_->Fill(deadline)) continue;
      if (source_->complete() && in_member_) {
        Finish(Damaged("ends early"));
      } else if (source_->finished()) {
        Finish(source_->status());
      }
      return;
    }
  }

  absl::Status Check(const Step& step) {
    if (step.window_too_large) {
      return absl::ResourceExhaustedError(
          absl::StrCat("the ", name_, " data asks for a window above the limit of 2 GiB; if you ",
                       "trust it, decompress it yourself and pipe it in"));
    }
    if (step.error != nullptr) return Damaged(absl::StrCat("is damaged (", step.error, ")"));
    return CheckInflation(consumed_ += step.consumed, produced_ += step.produced);
  }

  absl::Status Damaged(const std::string& cause) const {
    return absl::DataLossError(
        absl::StrCat("the ", name_, " data ", cause, "; copy or download the file again"));
  }

  std::unique_ptr<Stream> source_;
  const char* name_;
  bool in_member_ = false;
  uint64_t consumed_ = 0;
  uint64_t produced_ = 0;
};

class GzipStream final : public Decompressor {
 public:
  explicit GzipStream(std::unique_ptr<Stream> source) : Decompressor(std::move(source), "gzip") {
    constexpr int kGzipWrapper = 16;
    inflateInit2(&state_, MAX_WBITS + kGzipWrapper);
  }
  ~GzipStream() override { inflateEnd(&state_); }

 private:
  Step Run(std::string_view input, char* output) override {
    state_.next_in = reinterpret_cast<const Bytef*>(input.data());
    state_.avail_in = input.size();
    state_.next_out = reinterpret_cast<Bytef*>(output);
    state_.avail_out = kChunkBytes;
    const int result = inflate(&state_, Z_NO_FLUSH);
    Step step{.consumed = input.size() - state_.avail_in,
              .produced = kChunkBytes - state_.avail_out,
              .member_ended = result == Z_STREAM_END};
    if (step.member_ended) {
      inflateReset(&state_);
    } else if (result != Z_OK && result != Z_BUF_ERROR) {
      step.error = state_.msg != nullptr ? state_.msg : zError(result);
    }
    return step;
  }

  z_stream state_{};
};

class ZstdStream final : public Decompressor {
 public:
  explicit ZstdStream(std::unique_ptr<Stream> source) : Decompressor(std::move(source), "zstd") {
    ZSTD_DCtx_setParameter(state_, ZSTD_d_windowLogMax, kLargestWindowLog);
  }
  ~ZstdStream() override { ZSTD_freeDStream(state_); }

 private:
  Step Run(std::string_view input, char* output) override {
    ZSTD_inBuffer in{input.data(), input.size(), 0};
    ZSTD_outBuffer out{output, kChunkBytes, 0};
    const size_t result = ZSTD_decompressStream(state_, &out, &in);
    return {
        .consumed = in.pos,
        .produced = out.pos,
        .member_ended = result == 0,
        .window_too_large = ZSTD_getErrorCode(result) == ZSTD_error_frameParameter_windowTooLarge,
        .error = ZSTD_isError(result) != 0 ? ZSTD_getErrorName(result) : nullptr};
  }

  ZSTD_DStream* state_ = ZSTD_createDStream();
};

class Bzip2Stream final : public Decompressor {
 public:
  explicit Bzip2Stream(std::unique_ptr<Stream> source) : Decompressor(std::move(source), "bzip2") {
    BZ2_bzDecompressInit(&state_, 0, 0);
  }
  ~Bzip2Stream() override { BZ2_bzDecompressEnd(&state_); }

 private:
  Step Run(std::string_view input, char* output) override {
    state_.next_in = const_cast<char*>(input.data());
    state_.avail_in = input.size();
    state_.next_out = output;
    state_.avail_out = kChunkBytes;
    const int result = BZ2_bzDecompress(&state_);
    const Step step{.consumed = input.size() - state_.avail_in,
                    .produced = kChunkBytes - state_.avail_out,
                    .member_ended = result == BZ_STREAM_END,
                    .error = result < 0 ? "a block fails its check" : nullptr};
    if (step.member_ended) {
      BZ2_bzDecompressEnd(&state_);
      BZ2_bzDecompressInit(&state_, 0, 0);
    }
    return step;
  }

  bz_stream state_{};
};

class XzStream final : public Decompressor {
 public:
  explicit XzStream(std::unique_ptr<Stream> source) : Decompressor(std::move(source), "xz") {}
  ~XzStream() override { lzma_end(&state_); }

 private:
  Step Run(std::string_view input, char* output) override {
    if (!std::exchange(started_, true) &&
        lzma_stream_decoder(&state_, uint64_t{1} << kLargestWindowLog, 0) != LZMA_OK) {
      return {.error = "its decoder cannot start"};
    }
    state_.next_in = reinterpret_cast<const uint8_t*>(input.data());
    state_.avail_in = input.size();
    state_.next_out = reinterpret_cast<uint8_t*>(output);
    state_.avail_out = kChunkBytes;
    const lzma_ret result = lzma_code(&state_, LZMA_RUN);
    started_ = result != LZMA_STREAM_END;
    const bool sound = result == LZMA_OK || result == LZMA_STREAM_END || result == LZMA_BUF_ERROR;
    return {.consumed = input.size() - state_.avail_in,
            .produced = kChunkBytes - state_.avail_out,
            .member_ended = !started_,
            .window_too_large = result == LZMA_MEMLIMIT_ERROR,
            .error = sound ? nullptr : "a block cannot be decoded"};
  }

  lzma_stream state_{};
  bool started_ = false;
};

// Text may start with "BZh" too, but not go on as a block or the end of an empty archive does.
bool StartsBzip2(std::string_view start) {
  return start.size() >= 8 && start.starts_with("BZh") &&
         (start.substr(4, 4) == "1AY&" || start.substr(4, 4) == "\x17\x72\x45\x38");
}

}  // namespace

absl::Status CheckInflation(uint64_t compressed, uint64_t inflated) {
  if (inflated <= kFreeInflation || (inflated - kFreeInflation) / kLargestInflation <= compressed) {
    return absl::OkStatus();
  }
  return absl::ResourceExhaustedError(
      "the data inflates past the limit of 128 MiB plus 2,000 times its compressed size; if you "
      "trust it, decompress it yourself and pipe it in");
}

std::unique_ptr<Stream> Decompress(std::unique_ptr<Stream> source) {
  const std::string_view start = PeekSignature(*source);
  if (start.starts_with("\x1f\x8b\x08")) return std::make_unique<GzipStream>(std::move(source));
  // The second signature is that of the index frame which pzstd writes first.
  if (start.starts_with("\x28\xb5\x2f\xfd") || start.starts_with("\x50\x2a\x4d\x18")) {
    return std::make_unique<ZstdStream>(std::move(source));
  }
  if (StartsBzip2(start)) return std::make_unique<Bzip2Stream>(std::move(source));
  if (start.starts_with("\xfd\x37zXZ")) return std::make_unique<XzStream>(std::move(source));
  return source;
}

}  // namespace subsieve::readers
