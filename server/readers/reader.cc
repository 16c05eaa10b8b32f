#include "server/readers/reader.h"

#include <algorithm>
#include <utility>

#include "server/readers/arrow.h"
#include "server/readers/cells.h"
#include "server/readers/edges.h"
#include "server/readers/fields.h"
#include "server/readers/guessed_ids.h"
#include "server/readers/open_parser.h"
#include "server/readers/remedy.h"
#include "server/readers/signs.h"

namespace subsieve::readers {
namespace {

constexpr uint64_t kSkipsShown = 5;

std::string PathToRead(const std::string& path, const Options& options) {
  const auto copy = options.copies.find(path);
  return copy == options.copies.end() ? path : copy->second;
}

class FileReader final : public Reader {
 public:
  // With a `parent`, a companion of that reader.
  FileReader(std::vector<std::string> paths, Options options, Hooks hooks,
             std::optional<uint64_t> bytes_total, FileReader* parent)
      : paths_(std::move(paths)),
        options_(Settled(std::move(options))),
        user_hooks_(std::move(hooks)),
        hooks_{.keep_reading = [this] { return KeepReading(); }, .tell = user_hooks_.tell},
        progress_{.bytes_total = bytes_total},
        companion_(parent != nullptr),
        agreement_(companion_ ? parent->agreement_ : own_agreement_),
        graph_(options_) {}

  void set_bytes(std::string_view bytes) { bytes_ = bytes; }

  void set_counting() { counting_ = true; }

  absl::Status LoadAgreedScales() {
    if (options_.load_scales.empty()) return absl::OkStatus();
    absl::StatusOr<std::vector<ColumnScale>> scales = LoadScales(options_.load_scales);
    if (scales.ok()) agreement_.scales = *scales;
    return scales.status();
  }

  absl::StatusOr<const Record*> Next() override {
    while (status_.ok() && (open_ || OpenNextFile())) {
      record_ = {.file = open_->input.file};
      Parser& parser = *open_->parser;
      const absl::StatusOr<bool> found = counting_ ? parser.Skip(record_) : parser.Next(record_);
      if (!found.ok()) {
        if (SkipOrFail(found.status()) && !gathering_) return &record_;
      } else if (!*found) {
        CloseFile();
      } else if (gathering_) {
        graph_.AddEdge(record_);
      } else {
        if (!counting_) Complete();
        return &record_;
      }
    }
    if (!status_.ok()) return status_;
    if (!graph_.NextVertex(record_)) return nullptr;
    if (options_.job != Job::kSummarize) record_.name = std::exchange(record_.element.id, "");
    return &record_;
  }

  absl::StatusOr<std::unique_ptr<Reader>> OpenCompanion(std::string path) override {
    if (path == "-" && std::ranges::count(paths_, "-") > 0) {
      return absl::InvalidArgumentError("standard input can be read only once; name a file");
    }
    absl::StatusOr<std::vector<std::string>> files = ExpandFolders({std::move(path)}, user_hooks_);
    if (!files.ok()) return files.status();
    const absl::StatusOr<std::optional<uint64_t>> size = CheckFiles(*files);
    if (!size.ok()) return size.status();
    if (next_path_ == 0) OpenNextFile();
    if (!status_.ok()) return status_;
    Options options = options_;
    options.save_scales.clear();
    options.skip_lines = 0;
    return std::make_unique<FileReader>(*std::move(files), std::move(options), user_hooks_, *size,
                                        this);
  }

  std::unique_ptr<Reader> OpenCompanionBytes(std::string name, std::string_view bytes) override {
    if (next_path_ == 0) OpenNextFile();
    auto companion = std::make_unique<FileReader>(std::vector{std::move(name)}, options_,
                                                  user_hooks_, bytes.size(), this);
    companion->set_bytes(bytes);
    return companion;
  }

  std::string_view header() const override { return agreement_.header; }
  std::string_view format() const override { return format_; }
  std::vector<Field> FieldsOf(std::string_view original) const override {
    return SplitFields(original, agreement_);
  }
  std::vector<float> UnscaledVector(std::string_view original,
                                    std::span<const float> vector) const override {
    return Unscale(original, vector, agreement_);
  }
  Progress progress() const override { return progress_; }

 private:
  bool KeepReading() {
    stopped_ = stopped_ || (user_hooks_.keep_reading && !user_hooks_.keep_reading());
    return !stopped_;
  }

  void Fail(const std::string& place, const absl::Status& cause, const std::string& remedy = "") {
    status_ = {cause.code(), place + ": " + std::string(cause.message()) + remedy};
  }

  bool OpenNextFile() {
    if (stopped_ || next_path_ == paths_.size()) return false;
    const std::string& path = paths_[next_path_++];
    open_ = std::make_unique<Layers>(
        Layers{.input = {options_, hooks_, agreement_,
                         path == "-" ? "<stdin>" : std::string_view(path), companion_}});
    if (const absl::Status status = StartInput(path); !status.ok()) {
      // A failed read leaves a stump, which is no fault of the format.
      const absl::Status cause = open_->stream ? open_->stream->status() : absl::OkStatus();
      if (!stopped_) Fail(std::string(open_->input.file), cause.ok() ? status : cause);
      open_.reset();
    }
    return open_ != nullptr;
  }

  ParserOr OpenInput(const std::string& path) {
    const std::string source = PathToRead(path, options_);
    if (bytes_) {
      open_->stream = OpenMemory(*bytes_);
    } else if (IsArrowFile(source)) {
      open_->has_content = true;
      return OpenArrow(open_->input, source, progress_.bytes_read, open_->format);
    } else {
      auto file = OpenFile(source, hooks_.keep_reading, progress_.bytes_read);
      if (!file.ok()) return file.status();
      open_->stream = Decompress(*std::move(file));
    }
    return OpenParser(*open_, progress_.bytes_read);
  }

  absl::Status StartInput(const std::string& path) {
    ParserOr parser = OpenInput(path);
    if (!parser.ok()) return parser.status();
    open_->parser = *std::move(parser);

    format_ = open_->format;
    const bool scales = open_->parser->applies_scales();
    gathering_ = open_->format == "edges" && GathersVertices(options_);
    if (!scales && !agreement_.scales && open_->has_content) {
      agreement_.scales.emplace();
      if (options_.scale == "standard" || options_.scale == "max") {
        return absl::FailedPreconditionError("--scale applies to tables only; leave it out");
      }
    }
    rescaling_ = !scales && agreement_.scales && !agreement_.scales->empty();
    if (options_.save_scales.empty() || !agreement_.scales) return absl::OkStatus();
    if (agreement_.scales->empty()) {
      return absl::FailedPreconditionError(
          "no columns of numbers are read, so there is nothing for --save-scales; leave it out");
    }
    return SaveScales(std::exchange(options_.save_scales, ""), *agreement_.scales);
  }

  void CloseFile() {
    open_->parser->Finish();
    if (skipped_ > 0)
      open_->input.Warn("skipped " + Count(std::exchange(skipped_, 0), "bad record"));
    const absl::Status status = open_->stream ? open_->stream->status() : absl::OkStatus();
    if (!status.ok() && !absl::IsCancelled(status)) Fail(std::string(record_.file), status);
    open_.reset();
  }

  // True if `record_` now stands in for a skipped record.
  bool SkipOrFail(const absl::Status& fault) {
    const std::string file(record_.file);
    if (!absl::IsInvalidArgument(fault)) {
      Fail(file, fault);
      return false;
    }
    const std::string place = file + ":" + std::to_string(record_.line);
    if (!options_.skip_invalid) {
      Fail(place, fault, "; " + RemedyOf(fault));
      return false;
    }
    defect_ = CauseAndRemedy(fault);
    if (++skipped_ <= kSkipsShown && hooks_.tell) {
      hooks_.tell(Severity::kWarning, place + ": skipped: " + defect_);
    }
    record_.element = {.defect = defect_};
    record_.original = {};
    return true;
  }

  // What holds for a record of any format.
  void Complete() {
    ElementView& element = record_.element;
    if (rescaling_) Rescale();
    if (element.tokens && (options_.job != Job::kSummarize || open_->format == "libsvm")) {
      signs_.Apply(*element.tokens);
    }
    if (!element.id.empty() && options_.id.empty() && !element.neighbors && !companion_) {
      ids_.Review(open_->input, /*table=*/open_->format == "csv", record_);
    }
  }

  // Beside a table, other formats' vectors hold the same columns in their own units.
  void Rescale() {
    const std::span<const float> vector = record_.element.vector;
    if (!agreement_.scales || vector.size() != agreement_.scales->size()) return;
    rescaled_.resize(vector.size());
    for (size_t at = 0; at < vector.size(); ++at) {
      rescaled_[at] = static_cast<float>((*agreement_.scales)[at].Apply(vector[at]));
    }
    record_.element.vector = rescaled_;
  }

  std::vector<std::string> paths_;
  std::optional<std::string_view> bytes_;  // Read in place of the one path.
  Options options_;
  Hooks user_hooks_;
  Hooks hooks_;  // These remember an interrupt.
  Progress progress_;
  bool companion_;
  Agreement own_agreement_;
  Agreement& agreement_;
  Graph graph_;

  absl::Status status_;
  bool stopped_ = false;
  size_t next_path_ = 0;
  std::unique_ptr<Layers> open_;
  std::string format_;
  bool counting_ = false;
  bool gathering_ = false;
  bool rescaling_ = false;
  uint64_t skipped_ = 0;

  Record record_;
  std::string defect_;
  std::vector<float> rescaled_;
  GuessedIds ids_;
  SignSplitter signs_;
};

absl::StatusOr<std::unique_ptr<FileReader>> OpenFiles(std::vector<std::string> paths,
                                                      Options options, Hooks hooks) {
  if (absl::Status status = Validate(options); !status.ok()) return status;
  if (paths.empty()) paths = {"-"};
  absl::StatusOr<std::vector<std::string>> files = ExpandFolders(paths, hooks);
  if (!files.ok()) return files.status();
  paths = *files;
  for (std::string& path : *files) path = PathToRead(path, options);
  const absl::StatusOr<std::optional<uint64_t>> size = CheckFiles(*files);
  if (!size.ok()) return size.status();
  auto reader = std::make_unique<FileReader>(std::move(paths), std::move(options), std::move(hooks),
                                             *size, nullptr);
  if (absl::Status status = reader->LoadAgreedScales(); !status.ok()) return status;
  return reader;
}

}  // namespace

absl::StatusOr<uint64_t> CountRecords(std::vector<std::string> paths, Options options,
                                      Hooks hooks) {
  options.skip_invalid = true;
  options.save_scales.clear();
  hooks.tell = nullptr;
  const auto reader = OpenFiles(std::move(paths), std::move(options), std::move(hooks));
  if (!reader.ok()) return reader.status();
  (*reader)->set_counting();
  for (uint64_t count = 0;; ++count) {
    const absl::StatusOr<const Record*> record = (*reader)->Next();
    if (!record.ok()) return record.status();
    if (*record == nullptr) return count;
  }
}

absl::StatusOr<std::unique_ptr<Reader>> Reader::Open(std::vector<std::string> paths,
                                                     Options options, Hooks hooks) {
  return OpenFiles(std::move(paths), std::move(options), std::move(hooks));
}

absl::StatusOr<std::unique_ptr<Reader>> Reader::OpenBytes(std::string name, std::string_view bytes,
                                                          Options options, Hooks hooks) {
  if (absl::Status status = Validate(options); !status.ok()) return status;
  auto reader = std::make_unique<FileReader>(std::vector{std::move(name)}, std::move(options),
                                             std::move(hooks), bytes.size(), nullptr);
  reader->set_bytes(bytes);
  return reader;
}

}  // namespace subsieve::readers
