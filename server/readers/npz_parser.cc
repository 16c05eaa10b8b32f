// NumPy's .npz: a zip archive of .npy arrays, of which one holds the vectors.

#include <fcntl.h>
#include <unistd.h>
#include <zip.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <deque>
#include <limits>
#include <utility>

#include "server/readers/field_names.h"
#include "server/readers/names.h"
#include "server/readers/parser.h"
#include "server/readers/remedy.h"

namespace subsieve::readers {
namespace {

absl::Status DamagedArchive(const std::string& cause) {
  return absl::DataLossError("the .npz archive is damaged (" + cause +
                             "); copy or write the file again");
}

class MemberStream final : public Stream {
 public:
  // `archive_bytes` bounds the compressed size, whatever the archive claims.
  MemberStream(zip_t* archive, uint64_t index, uint64_t archive_bytes, const Hooks& hooks)
      : file_(zip_fopen_index(archive, index, 0)), archive_bytes_(archive_bytes), hooks_(hooks) {
    zip_stat_index(archive, index, 0, &stat_);
    if (file_ == nullptr) Finish(DamagedArchive(zip_strerror(archive)));
  }
  ~MemberStream() override {
    if (file_ != nullptr) zip_fclose(file_);
  }

  double share_read() const {
    return static_cast<double>(produced_) /
           static_cast<double>(std::max(stat_.size, produced_ + 1));
  }

 private:
  void Produce(Deadline /*deadline*/) override {
    if (!hooks_.keep_reading()) return Finish(absl::CancelledError());
    const zip_int64_t count = zip_fread(file_, Reserve(kChunkBytes), kChunkBytes);
    if (count < 0) return Finish(DamagedArchive(zip_file_strerror(file_)));
    Commit(count);
    absl::Status status = CheckInflation(archive_bytes_, produced_ += count);
    if (count == 0 || !status.ok()) Finish(std::move(status));
  }

  zip_file_t* file_;
  zip_stat_t stat_{};
  uint64_t archive_bytes_;
  const Hooks& hooks_;
  uint64_t produced_ = 0;
};

class NpzParser final : public Parser {
 public:
  NpzParser(const InputFile& input, zip_t* archive, uint64_t archive_bytes, uint64_t bytes_left,
            uint64_t& bytes_read)
      : input_(input),
        array_input_{no_options_, input.hooks, input.agreement, input.file, input.companion},
        column_input_{no_options_, input.hooks, input.agreement, input.file},
        archive_(archive, zip_discard),
        archive_bytes_(archive_bytes),
        bytes_read_(bytes_read),
        bytes_left_(bytes_left) {}

  absl::Status Open() {
    if (absl::Status listed = ListArrays(); !listed.ok()) return listed;
    const Options& options = input_.options;
    if (!options.text.empty() || !options.timestamp.empty() || !options.id.empty()) {
      return absl::FailedPreconditionError(
          "an .npz archive has no column for --text, --id or --timestamp; use a table or JSON "
          "Lines");
    }
    const absl::StatusOr<std::string> name = ChooseVectors();
    if (!name.ok()) return name.status();
    absl::Status status = OpenArray(*name, "--vector", vectors_);
    if (input_.companion) return status;
    if (!options.score.empty()) status.Update(OpenArray(options.score, "--score", scores_));
    if (!options.cost.empty()) status.Update(OpenArray(options.cost, "--cost", costs_));
    for (const std::string& label : options.labels) {
      status.Update(OpenArray(label, "the constraint", label_arrays_.emplace_back()));
    }
    digits_.resize(options.labels.size());
    return status;
  }

  absl::StatusOr<bool> Next(Record& record) override {
    absl::StatusOr<bool> found = vectors_.Next(record);
    ShowProgress();
    if (!found.ok() || !*found) return found;
    status_ = absl::OkStatus();
    if (scores_.parser) record.element.score = NextNumber(scores_);
    if (costs_.parser) record.element.cost = NextNumber(costs_);
    labels_.clear();
    for (size_t at = 0; at < label_arrays_.size(); ++at) {
      char* start = digits_[at].data();
      char* end = std::to_chars(start, start + digits_[at].size(), NextNumber(label_arrays_[at]),
                                std::chars_format::fixed)
                      .ptr;
      labels_.push_back({input_.options.labels[at], {start, end}});
    }
    record.element.labels = labels_;
    if (absl::IsCancelled(status_)) return false;
    if (!status_.ok()) return status_;
    return true;
  }

 private:
  struct Array {
    std::string name;
    std::unique_ptr<MemberStream> stream;
    std::unique_ptr<Parser> parser;

    absl::StatusOr<bool> Next(Record& record) const {
      absl::StatusOr<bool> found = parser->Next(record);
      if (stream->status().ok() || absl::IsCancelled(stream->status())) return found;
      return stream->status();
    }
  };

  absl::Status ListArrays() {
    for (zip_int64_t index = 0; index < zip_get_num_entries(archive_.get(), 0); ++index) {
      const char* name = zip_get_name(archive_.get(), index, 0);
      const std::string_view member = name == nullptr ? "" : name;
      if (!member.ends_with(".npy")) continue;
      // Names go into messages, and composing also mends bytes that are not UTF-8.
      std::string valid;
      names_.emplace_back(Compose(member.substr(0, member.rfind('.')), valid));
      indices_.push_back(index);
    }
    if (names_.empty()) {
      return absl::FailedPreconditionError("this zip archive holds no .npy array; unpack it");
    }
    if (std::ranges::count(names_, "format") > 0 && std::ranges::count(names_, "shape") > 0) {
      return absl::FailedPreconditionError(
          "this is a sparse matrix of SciPy's; save matrix.toarray() with numpy.save, or write it "
          "with sklearn.datasets.dump_svmlight_file");
    }
    return absl::OkStatus();
  }

  absl::StatusOr<std::string> ChooseVectors() const {
    const std::vector<std::string>& named = input_.options.vector;
    if (named.size() > 1) return absl::FailedPreconditionError("give --vector one array's name");
    if (names_.size() == 1 && (named.empty() || input_.companion)) return names_[0];
    if (!named.empty()) return named[0];
    std::vector<std::string> matrices;
    std::vector<std::string> embeddings;
    for (size_t at = 0; at < names_.size(); ++at) {
      MemberStream stream(archive_.get(), indices_[at], archive_bytes_, input_.hooks);
      const size_t axes = PeekNpyAxes(stream).value_or(0);
      if (!stream.status().ok()) return stream.status();
      if (axes < 2) continue;
      matrices.push_back(names_[at]);
      if (KindOfName(names_[at]) == NameKind::kEmbedding) embeddings.push_back(names_[at]);
    }
    const std::vector<std::string>& candidates = embeddings.empty() ? matrices : embeddings;
    if (candidates.size() != 1) {
      return absl::FailedPreconditionError(
          "say with --vector which array holds the records; there are: " + ListNames(names_));
    }
    input_.Note("the vectors are the array " + Quote(candidates[0]) + " (see --vector)");
    return candidates[0];
  }

  absl::Status OpenArray(const std::string& name, const std::string& use, Array& array) {
    const std::vector<size_t> matches = MatchName(names_, name);
    if (matches.empty()) {
      return absl::FailedPreconditionError("no array " + Quote(name) + " for " + use + "; " +
                                           SuggestName(names_, name));
    }
    array.name = name;
    array.stream = std::make_unique<MemberStream>(archive_.get(), indices_[matches[0]],
                                                  archive_bytes_, input_.hooks);
    ParserOr parser = OpenNpy(&array == &vectors_ ? array_input_ : column_input_, *array.stream);
    if (!parser.ok()) return parser.status();
    array.parser = *std::move(parser);
    return absl::OkStatus();
  }

  float NextNumber(const Array& array) {
    Record row;
    const absl::StatusOr<bool> found = array.Next(row);
    if (found.ok() && *found && row.element.vector.size() == 1) return row.element.vector[0];
    status_.Update(array.stream->status());
    if (!found.ok()) status_.Update(Within("the array " + Quote(array.name), found.status()));
    status_.Update(absl::FailedPreconditionError("the array " + Quote(array.name) +
                                                 " must have one number for each of the vectors"));
    return 0;
  }

  void ShowProgress() {
    const auto done =
        static_cast<uint64_t>(vectors_.stream->share_read() * static_cast<double>(bytes_left_));
    bytes_read_ += done - std::exchange(bytes_shown_, done);
  }

  const InputFile& input_;
  Options no_options_;
  InputFile array_input_;
  InputFile column_input_;
  std::unique_ptr<zip_t, void (*)(zip_t*)> archive_;
  uint64_t archive_bytes_;
  uint64_t& bytes_read_;
  uint64_t bytes_left_;
  uint64_t bytes_shown_ = 0;
  std::vector<std::string> names_;
  std::vector<uint64_t> indices_;

  Array vectors_;
  Array scores_;
  Array costs_;
  std::deque<Array> label_arrays_;
  absl::Status status_;
  std::vector<std::array<char, 64>> digits_;
  std::vector<LabelView> labels_;
};

}  // namespace

ParserOr OpenNpz(const InputFile& input, Stream& stream, uint64_t& bytes_read) {
  // An archive's table of contents comes last, so a pipe must be parked on disk.
  const std::optional<int> regular = stream.regular_file();
  const absl::StatusOr<int> file = regular ? fcntl(*regular, F_DUPFD_CLOEXEC, 0)
                                           : Spool(stream, std::numeric_limits<uint64_t>::max());
  if (!file.ok()) return file.status();
  const uint64_t size = lseek(*file, 0, SEEK_END);
  int code = 0;
  zip_t* archive = zip_fdopen(*file, 0, &code);
  if (archive == nullptr) {
    close(*file);
    zip_error_t error;
    zip_error_init_with_code(&error, code);
    absl::Status status = DamagedArchive(zip_error_strerror(&error));
    zip_error_fini(&error);
    return status;
  }
  const uint64_t unread = regular ? size - std::min<uint64_t>(size, stream.data().size()) : 0;
  auto parser = std::make_unique<NpzParser>(input, archive, size, unread, bytes_read);
  if (absl::Status status = parser->Open(); !status.ok()) return status;
  return parser;
}

}  // namespace subsieve::readers
