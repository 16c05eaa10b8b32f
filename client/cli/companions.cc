#include "client/cli/companions.h"

#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "client/cli/usage.h"
#include "server/output/sending.h"
#include "subsieve/client.h"
#include "subsieve/log_filter.h"

namespace subsieve::cli {
namespace {

// Of a log that is given, a few lines of each wording say as much as all of them.
std::function<bool(const ElementView&)> GivenFilter(const v1::Config& config) {
  const readers::Options options = output::ReaderOptionsFor(config);
  if (options.job != readers::Job::kLogs) return {};
  subsieve::Config labelled;
  for (const std::string& label : options.labels) labelled.quotas.push_back({.label = label});
  return NewLogFilter(labelled);
}

}  // namespace

absl::Status Companions::AddTo(v1::Config& config, readers::Reader& input) {
  absl::Status status = Read("reference", arguments_.reference, input, *config.mutable_reference());
  if (status.ok()) {
    status = Read("given", arguments_.given, input, *config.mutable_given(), GivenFilter(config));
  }
  if (!status.ok() || arguments_.query.empty()) return status;
  if (!arguments_.input.prefers_text) {
    return Read("focus", arguments_.query, input, *config.mutable_focus());
  }
  terminal_.Note(
      absl::StrCat("--query names no file, so it is the text \"", arguments_.query, "\""));
  config.add_focus()->set_text(arguments_.query);
  return absl::OkStatus();
}

absl::Status Companions::Read(const std::string& list, const std::string& path,
                              readers::Reader& input,
                              google::protobuf::RepeatedPtrField<v1::Element>& elements,
                              const std::function<bool(const ElementView&)>& is_needed) {
  if (path.empty()) return absl::OkStatus();
  auto opened = input.OpenCompanion(path);
  if (!opened.ok()) return opened.status();
  readers::Reader& reader = *readers_.emplace_back(*std::move(opened));
  Places& places = places_[list];
  while (true) {
    const absl::StatusOr<const readers::Record*> record = reader.Next();
    if (!record.ok()) return record.status();
    if (*record == nullptr) break;
    const ElementView& element = (*record)->element;
    if (!element.defect.empty() || (is_needed && !is_needed(element))) continue;
    places.Add(elements.size(), **record);
    elements.Add(client::ToMessage(element));
  }
  // To own nothing yet is ordinary. An empty list of the others would mean no list.
  if (!elements.empty() || list == "given") return absl::OkStatus();
  return absl::InvalidArgumentError(path + ": the file holds no records");
}

absl::Status Companions::CheckAgainstQuery(const readers::Record& record) const {
  if (!arguments_.input.prefers_text || record.element.vector.empty()) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      std::string(record.file), ":", record.line,
      ": the records are compared by their vectors, and --query is a text; name their text with "
      "--text, or give --query a file of vectors"));
}

absl::Status Companions::ExplainRefusal(const absl::Status& status) const {
  const client::ErrorDetails details = client::DetailsOf(status);
  const std::pair<std::string, std::string> element = absl::StrSplit(details.element, '/');
  const auto places = places_.find(element.first);
  if (uint64_t index = 0; places != places_.end() && absl::SimpleAtoi(element.second, &index)) {
    return absl::InvalidArgumentError(
        absl::StrCat(places->second.Find(index).text, ": ", status.message()));
  }
  const bool asked_too_much = absl::IsResourceExhausted(status) && details.limit != "server";
  if (absl::IsInvalidArgument(status) || absl::IsFailedPrecondition(status) || asked_too_much) {
    return BadUsage(status.message());
  }
  return status;
}

}  // namespace subsieve::cli
