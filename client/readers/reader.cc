#include "client/readers/reader.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

#include "client/readers/cells.h"
#include "client/readers/decode.h"
#include "client/readers/detect.h"
#include "client/readers/edges.h"
#include "client/readers/parser.h"

namespace subsieve::readers {
namespace {

constexpr uint64_t kSkipsShown = 5;

// One open file, with the layers that read it. Each borrows those above it.
struct Input {
  Context context;
  std::string format = {};
  std::unique_ptr<Stream> stream = {};
  std::optional<TextCursor> cursor = {};
  std::unique_ptr<Parser> parser = {};
};

ParserOr OpenTextParser(Input& input) {
  const Context& context = input.context;
  input.stream = Decode(std::move(input.stream), context.options.encoding,
                        [&context](const std::string& message) { context.Warn(message); });
  TextCursor& cursor = input.cursor.emplace(*input.stream);
  std::string_view sample;
  for (uint64_t line = 0; line < context.options.skip_lines; ++line) {
    if (!cursor.NextLine(sample).value_or(true)) break;
  }
  std::string& format = input.format;
  if (format != "text" && format != "jsonl" && format != "json" && format != "libsvm") {
    sample = cursor.LookAhead();
  }
  if (format == "auto") {
    format = DetectTextFormat(context.file, sample, context.options);
    if (format != FormatOfExtension(context.file) &&
        (format == "libsvm" || format == "baskets" || format == "edges")) {
      context.Note("reading it as " + format + " (see --format)");
    }
  }
  // An empty file lacks no column, whatever the flags ask for.
  if (input.stream->finished() && Trim(input.stream->data()).empty()) {
    format = "text";
    return std::make_unique<EmptyParser>();
  }
  if (format == "text") return OpenText(context, cursor);
  if (format == "jsonl") return OpenJsonLines(context, cursor);
  if (format == "json") return OpenJson(context, cursor);
  if (format == "libsvm") return OpenLibsvm(context, cursor);
  if (format == "baskets") return OpenBaskets(context, cursor, sample);
  if (format == "edges") return OpenEdges(context, cursor, sample);
  format = "csv";
  return OpenTable(context, cursor, sample);
}

ParserOr OpenParser(Input& input) {
  const Context& context = input.context;
  input.format = context.options.format;
  if (context.companion && FormatOfExtension(context.file) != "auto") input.format = "auto";
  const std::string_view start = PeekSignature(*input.stream);
  if (input.format == "auto" &&
      (context.options.encoding.empty() || start.starts_with("\x93NUMPY"))) {
    absl::StatusOr<std::string> binary = DetectBinaryFormat(context.file, start);
    if (!binary.ok()) return binary.status();
    input.format = *std::move(binary);
  }
  if (input.format == "npy") return OpenNpy(context, *input.stream);
  if (input.format == "fvecs") return OpenFvecs(context, *input.stream);
  return OpenTextParser(input);
}

class FileReader final : public Reader {
 public:
  // With a `parent`, a companion of that reader.
  FileReader(std::vector<std::string> paths, Options options, Hooks hooks,
             std::optional<uint64_t> bytes_total, FileReader* parent)
      : paths_(std::move(paths)),
        options_(std::move(options)),
        user_hooks_(std::move(hooks)),
        hooks_{.keep_reading = [this] { return KeepReading(); }, .tell = user_hooks_.tell},
        progress_{.bytes_total = bytes_total},
        companion_(parent != nullptr),
        agreement_(companion_ ? parent->agreement_ : own_agreement_),
        graph_(options_.directed) {
    std::ranges::sort(options_.labels);
    const auto repeats = std::ranges::unique(options_.labels);
    options_.labels.erase(repeats.begin(), repeats.end());
  }

  absl::Status LoadAgreedScales() {
    if (options_.load_scales.empty()) return absl::OkStatus();
    absl::StatusOr<std::vector<ColumnScale>> scales = LoadScales(options_.load_scales);
    if (scales.ok()) agreement_.scales = *scales;
    return scales.status();
  }

  absl::StatusOr<const Record*> Next() override {
    while (status_.ok() && (input_ || OpenNextFile())) {
      record_ = {.file = input_->context.file};
      const absl::StatusOr<bool> found = input_->parser->Next(record_);
      if (!found.ok()) {
        if (SkipOrFail(found.status()) && !gathering_) return &record_;
      } else if (!*found) {
        CloseFile();
      } else if (gathering_) {
        graph_.AddEdge(record_);
      } else {
        if (rescaling_) Rescale();
        return &record_;
      }
    }
    if (!status_.ok()) return status_;
    return graph_.NextVertex(record_) ? &record_ : nullptr;
  }

  absl::StatusOr<std::unique_ptr<Reader>> OpenCompanion(std::string path) override {
    if (path == "-" && std::ranges::count(paths_, "-") > 0) {
      return absl::InvalidArgumentError("standard input can be read only once; name a file");
    }
    const absl::StatusOr<std::optional<uint64_t>> size = CheckFiles({path});
    if (!size.ok()) return size.status();
    if (next_path_ == 0) OpenNextFile();
    if (!status_.ok()) return status_;
    Options options = options_;
    options.save_scales.clear();
    options.skip_lines = 0;
    return std::make_unique<FileReader>(std::vector{std::move(path)}, std::move(options),
                                        user_hooks_, *size, this);
  }

  std::string_view header() const override { return agreement_.header; }
  Progress progress() const override { return progress_; }

 private:
  bool KeepReading() {
    stopped_ = stopped_ || (user_hooks_.keep_reading && !user_hooks_.keep_reading());
    return !stopped_;
  }

  void Fail(const std::string& place, const absl::Status& cause, const char* remedy = "") {
    status_ = absl::InvalidArgumentError(place + ": " + std::string(cause.message()) + remedy);
  }

  bool OpenNextFile() {
    if (stopped_ || next_path_ == paths_.size()) return false;
    const std::string& path = paths_[next_path_++];
    input_ = std::make_unique<Input>(
        Input{.context = {options_, hooks_, agreement_,
                          path == "-" ? "<stdin>" : std::string_view(path), companion_}});
    if (const absl::Status status = StartInput(path); !status.ok()) {
      // A failed read leaves a stump, which is no fault of the format.
      const absl::Status cause = input_->stream ? input_->stream->status() : absl::OkStatus();
      if (!stopped_) Fail(std::string(input_->context.file), cause.ok() ? status : cause);
      input_.reset();
    }
    return input_ != nullptr;
  }

  absl::Status StartInput(const std::string& path) {
    absl::StatusOr<std::unique_ptr<Stream>> file =
        OpenFile(path, hooks_.keep_reading, progress_.bytes_read);
    if (!file.ok()) return file.status();
    input_->stream = Decompress(*std::move(file));
    ParserOr parser = OpenParser(*input_);
    if (!parser.ok()) return parser.status();
    input_->parser = *std::move(parser);

    const bool table = input_->format == "csv";
    gathering_ = input_->format == "edges" && GathersVertices(options_);
    if (!table && !agreement_.scales && !PeekSignature(*input_->stream).empty()) {
      agreement_.scales.emplace();
      if (options_.scale == "standard" || options_.scale == "max") {
        return absl::FailedPreconditionError("--scale applies to tables only; leave it out");
      }
    }
    rescaling_ = !table && agreement_.scales && !agreement_.scales->empty();
    if (options_.save_scales.empty() || !agreement_.scales) return absl::OkStatus();
    if (agreement_.scales->empty()) {
      return absl::FailedPreconditionError(
          "no columns of numbers are read, so there is nothing for --save-scales; leave it out");
    }
    return SaveScales(std::exchange(options_.save_scales, ""), *agreement_.scales);
  }

  void CloseFile() {
    input_->parser->Finish();
    if (skipped_ > 0)
      input_->context.Warn("skipped " + Count(std::exchange(skipped_, 0), "bad record"));
    const absl::Status& status = input_->stream->status();
    if (!status.ok() && !absl::IsCancelled(status)) Fail(std::string(record_.file), status);
    input_.reset();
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
      Fail(place, fault, "; fix the row or pass --skip-invalid");
      return false;
    }
    defect_ = std::string(fault.message());
    if (++skipped_ <= kSkipsShown && hooks_.tell) {
      hooks_.tell(Severity::kWarning, place + ": skipped: " + defect_);
    }
    record_.element = {.defect = defect_};
    record_.original = {};
    return true;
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
  std::unique_ptr<Input> input_;
  bool gathering_ = false;
  bool rescaling_ = false;
  uint64_t skipped_ = 0;

  Record record_;
  std::string defect_;
  std::vector<float> rescaled_;
};

}  // namespace

absl::StatusOr<std::optional<uint64_t>> CheckFiles(const std::vector<std::string>& paths) {
  uint64_t total = 0;
  bool known = true;
  for (const std::string& path : paths) {
    struct stat status{};
    if (path == "-" ? fstat(STDIN_FILENO, &status) != 0
                    : stat(path.c_str(), &status) != 0 || access(path.c_str(), R_OK) != 0) {
      return absl::NotFoundError(path + ": cannot open: " + std::generic_category().message(errno));
    }
    if (S_ISDIR(status.st_mode)) {
      return absl::InvalidArgumentError(path + ": this is a folder; name the files in it");
    }
    known = known && S_ISREG(status.st_mode);
    total += status.st_size;
  }
  return known ? std::optional(total) : std::nullopt;
}

absl::StatusOr<std::unique_ptr<Reader>> Reader::Open(std::vector<std::string> paths,
                                                     Options options, Hooks hooks) {
  if (absl::Status status = Validate(options); !status.ok()) return status;
  if (paths.empty()) paths = {"-"};
  const absl::StatusOr<std::optional<uint64_t>> size = CheckFiles(paths);
  if (!size.ok()) return size.status();
  auto reader = std::make_unique<FileReader>(std::move(paths), std::move(options), std::move(hooks),
                                             *size, nullptr);
  if (absl::Status status = reader->LoadAgreedScales(); !status.ok()) return status;
  return reader;
}

}  // namespace subsieve::readers
