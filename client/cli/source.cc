#include "client/cli/source.h"

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <utility>

#include "client/cli/usage.h"
#include "server/output/sending.h"

namespace subsieve::cli {

Source::Source(const Arguments& arguments, Terminal& terminal)
    : arguments_(arguments), terminal_(terminal), paths_(arguments.operands) {
  if (paths_.empty()) paths_ = {"-"};
}

absl::Status Source::Configure(const v1::Config& config) {
  options_ = output::ReaderOptionsFor(config, arguments_.input);
  const absl::Status valid = readers::Validate(options_);
  return valid.ok() ? valid : BadUsage(valid.message());
}

absl::Status Source::CopyPipes() {
  if (typed()) terminal_.Note("reading standard input; Ctrl-D ends it");
  for (const std::string& path : paths_) {
    std::error_code ignored;
    const bool once = path == "-" || std::filesystem::is_other(path, ignored);
    if (!once || options_.copies.contains(path)) continue;
    absl::StatusOr<PipeCopy> copy = PipeCopy::Of(path, terminal_);
    if (!copy.ok()) return copy.status();
    options_.copies[path] = copies_.emplace_back(*std::move(copy)).path();
  }
  return absl::OkStatus();
}

absl::StatusOr<uint64_t> Source::Count() const {
  terminal_.BeginStage("counting the records");
  return readers::CountRecords(paths_, options_, {.keep_reading = [this] {
                                 terminal_.ShowStage();
                                 return true;
                               }});
}

absl::StatusOr<std::unique_ptr<Reading>> Source::Read(std::function<bool()> keep_reading) const {
  const auto tell = [this](readers::Severity severity, std::string_view line) {
    severity == readers::Severity::kNote ? terminal_.Note(line) : terminal_.Warn(line);
  };
  terminal_.BeginStage("");
  auto reading = Open(options_, {.keep_reading = std::move(keep_reading), .tell = tell});
  if (reading.ok() && typed()) terminal_.Note("reading standard input; Ctrl-D ends it");
  return reading;
}

absl::StatusOr<std::unique_ptr<Reading>> Source::ReadQuietly(const std::string& stage) const {
  readers::Options options = options_;
  options.save_scales.clear();
  terminal_.BeginStage(stage);
  return Open(std::move(options), {});
}

absl::StatusOr<std::unique_ptr<Reading>> Source::Open(readers::Options options,
                                                      readers::Hooks hooks) const {
  auto reading = std::make_unique<Reading>();
  hooks.keep_reading = [this, &pass = *reading, shows = !typed(),
                        wanted = std::move(hooks.keep_reading)] {
    if (pass.reader_ && shows) {
      const readers::Progress progress = pass.reader_->progress();
      terminal_.ShowProgress(pass.records_, progress.bytes_read, progress.bytes_total);
    }
    return !Interrupted() && (!wanted || wanted());
  };
  auto reader = readers::Reader::Open(paths_, std::move(options), std::move(hooks));
  if (!reader.ok()) return reader.status();
  reading->reader_ = *std::move(reader);
  return reading;
}

std::vector<std::string> Source::Files() const {
  std::vector<std::string> files = readers::ExpandFolders(paths_).value_or(paths_);
  for (std::string& file : files) file = PathOf(file);
  return files;
}

bool Source::HasFolder() const { return readers::ExpandFolders(paths_).value_or(paths_) != paths_; }

std::string Source::PathOf(const std::string& file) const {
  const std::string path = file == "<stdin>" ? "-" : file;
  const auto copy = options_.copies.find(path);
  return copy == options_.copies.end() ? path : copy->second;
}

bool Source::typed() const {
  return arguments_.operands.empty() && copies_.empty() && isatty(STDIN_FILENO) != 0;
}

uint32_t ResolveK(const Arguments& arguments, uint64_t records) {
  if (!arguments.k_percent) return arguments.config.k();
  const double k = std::round(*arguments.k_percent * static_cast<double>(records) / 100);
  return static_cast<uint32_t>(std::clamp<double>(k, 1, UINT32_MAX));
}

}  // namespace subsieve::cli
