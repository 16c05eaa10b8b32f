#include "server/output/sending.h"

#include <charconv>
#include <limits>

#include "server/output/escape.h"
#include "server/output/origin.h"

namespace subsieve::output {

readers::Job JobOf(const google::protobuf::RepeatedPtrField<v1::ObjectiveTerm>& objectives) {
  for (const v1::ObjectiveTerm& term : objectives) {
    if (term.name() == "representatives") return readers::Job::kPick;
    if (term.name() == "patterns") return readers::Job::kLogs;
  }
  return readers::Job::kSummarize;
}

readers::Options ReaderOptionsFor(const v1::Config& config, readers::Options options) {
  if (options.job == readers::Job::kSummarize) options.job = JobOf(config.objectives());
  for (const auto& term : config.objectives()) options.objectives.push_back(term.name());
  options.needs_cost = config.has_budget();
  options.needs_timestamp = config.has_window_micros();
  options.needs_score = config.weight_by_score();
  options.labels.assign(config.acyclic().begin(), config.acyclic().end());
  for (const auto& quota : config.quotas()) options.labels.push_back(quota.label());
  for (const auto& minimum : config.minimums()) options.labels.push_back(minimum.label());
  for (const auto& nested : config.nested_quotas()) {
    for (const auto& level : nested.levels()) options.labels.push_back(level.label());
  }
  return options;
}

ElementView ElementMaker::Make(const readers::Record& record) {
  ElementView element = record.element;
  // RecordText falls back on the text and then the id, so a payload need not repeat those.
  const bool needs_original =
      element.payload.empty()
          ? !record.original.empty() && record.original != element.text.value_or(element.id)
          : options_.replace_payload;
  if (needs_original) element.payload = record.original;
  if (options_.with_origin) {
    labels_.assign(element.labels.begin(), element.labels.end());
    labels_.push_back({kOriginLabel, OriginOf(record)});
    element.labels = labels_;
  }
  return element;
}

std::string_view ElementMaker::OriginOf(const readers::Record& record) {
  if (origin_.empty() || record.file != file_) {
    file_ = record.file;
    // A label must be UTF-8, and a path need not be.
    origin_ = (IsUtf8(file_) ? file_ : EscapeForTerminal(file_)) + ':';
    line_start_ = origin_.size();
    origin_.resize(line_start_ + std::numeric_limits<uint64_t>::digits10 + 1);
  }
  char* const start = origin_.data();
  return {start, std::to_chars(start + line_start_, start + origin_.size(), record.line).ptr};
}

}  // namespace subsieve::output
