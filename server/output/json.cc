#include "server/output/json.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>
#include <type_traits>
#include <utility>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/time/time.h"
#include "server/output/escape.h"
#include "server/output/origin.h"
#include "server/output/text.h"

namespace subsieve::output {
namespace {

// Text that is JSON already.
struct Json {
  std::string text = "null";
};

Json ToJson(Json json) { return json; }
Json ToJson(const std::string& text) { return {JsonString(text)}; }
Json ToJson(bool truth) { return {truth ? "true" : "false"}; }

// The shortest digits that read back as the same number.
template <typename Number>
  requires std::is_arithmetic_v<Number>
Json ToJson(Number number) {
  if (!std::isfinite(static_cast<double>(number))) return {};
  char digits[32];
  return {{digits, std::to_chars(std::begin(digits), std::end(digits), number).ptr}};
}

template <typename Value>
Json OrNull(bool present, const Value& value) {
  return present ? ToJson(value) : Json();
}

Json OrNull(const std::string& text) { return OrNull(!text.empty(), text); }

template <typename Range, typename Converter>
Json Array(const Range& values, Converter convert) {
  const auto append = [&](std::string* text, const auto& value) { *text += convert(value).text; };
  Json array{absl::StrJoin(values, ", ", append)};
  array.text.insert(0, 1, '[').push_back(']');
  return array;
}

template <typename Range>
Json Array(const Range& values) {
  return Array(values, [](const auto& value) { return ToJson(value); });
}

// A summary's elements can be large, so the text is moved and not copied.
class Object {
 public:
  template <typename Value>
  Object& Add(const std::string& key, Value&& value) {
    const std::string heading = absl::StrCat(text_.empty() ? "{" : ", ", JsonString(key), ": ");
    Json json = ToJson(std::forward<Value>(value));
    if (text_.empty()) {
      text_ = std::move(json.text.insert(0, heading));
    } else {
      absl::StrAppend(&text_, heading, json.text);
    }
    return *this;
  }

  Json Done() { return {text_.empty() ? "{}" : std::exchange(text_, {}) + '}'}; }

 private:
  std::string text_;
};

// Lists and labels have the forms that JSON input gives them.
Json ListJson(const v1::WeightedNames& list) {
  if (list.weights_size() != list.names_size() ||
      std::ranges::all_of(list.weights(), [](double weight) { return weight == 1; })) {
    return Array(list.names());
  }
  Object weights;
  for (int i = 0; i < list.names_size(); ++i) weights.Add(list.names(i), list.weights(i));
  return weights.Done();
}

void AddLabels(const v1::Element& element, Object& parent) {
  std::map<std::string, std::vector<std::string>> labels;
  for (const v1::Label& label : element.labels()) labels[label.name()].push_back(label.value());
  if (const std::optional<Origin> origin = OriginOf(element)) {
    parent.Add("file", origin->file).Add("line", origin->line);
    labels.erase(std::string(kOriginLabel));
  }
  if (labels.empty()) return;
  Object object;
  for (const auto& [name, values] : labels) {
    object.Add(name, values.size() == 1 ? ToJson(values[0]) : Array(values));
  }
  parent.Add("labels", object.Done());
}

// In RFC 3339.
Json TimeJson(bool present, int64_t micros) {
  return OrNull(present, absl::FormatTime("%Y-%m-%dT%H:%M:%E*SZ", absl::FromUnixMicros(micros),
                                          absl::UTCTimeZone()));
}

void AddEvent(const v1::Event& event, Object& object) {
  object.Add("pattern", event.pattern())
      .Add("level", OrNull(event.level()))
      .Add("first_seen", TimeJson(event.has_first_seen_micros(), event.first_seen_micros()))
      .Add("last_seen", TimeJson(event.has_last_seen_micros(), event.last_seen_micros()));
}

Json ElementJson(const v1::ChosenElement& chosen, bool with_features) {
  const v1::Element& element = chosen.element();
  Object object;
  object.Add("position", chosen.position())
      .Add("id", OrNull(element.id()))
      .Add("gain", chosen.gain());
  if (chosen.has_share()) object.Add("share", chosen.share());
  if (chosen.has_count()) object.Add("count", chosen.count());
  if (chosen.has_event()) AddEvent(chosen.event(), object);
  if (!chosen.source().empty()) object.Add("source", chosen.source());
  if (element.has_text()) object.Add("text", element.text());
  if (element.has_score()) object.Add("score", element.score());
  if (element.has_cost()) object.Add("cost", element.cost());
  if (element.has_timestamp_micros()) object.Add("timestamp_micros", element.timestamp_micros());
  AddLabels(element, object);
  if (with_features) {
    if (!element.vector().empty()) object.Add("vector", Array(element.vector()));
    if (element.has_tokens()) object.Add("tokens", ListJson(element.tokens()));
    if (element.has_neighbors()) object.Add("neighbors", ListJson(element.neighbors()));
  }
  if (!IsUtf8(element.payload())) {
    object.Add("payload_base64", absl::Base64Escape(element.payload()));
  } else if (!element.payload().empty()) {
    object.Add("payload", element.payload());
  }
  return object.Done();
}

Json TermJson(const v1::ObjectiveTerm& term) {
  return Object()
      .Add("name", term.name())
      .Add("weight", term.has_weight() ? term.weight() : 1)
      .Done();
}

Json UnmetJson(const v1::UnmetMinimum& unmet) {
  return Object()
      .Add("label", unmet.label())
      .Add("value", unmet.value())
      .Add("required", unmet.required())
      .Add("chosen", unmet.chosen())
      .Done();
}

Json InfoJson(const v1::SessionInfo& session) {
  return Object()
      .Add("name", session.name())
      .Add("id", session.id())
      .Add("state", StateText(session.state()))
      .Add("k", session.config().k())
      .Add("durable", session.durable())
      .Add("seen", session.seen())
      .Add("retained", session.retained())
      .Add("retained_bytes", session.retained_bytes())
      .Add("streams", session.streams())
      .Add("producers", session.producers())
      .Add("created_micros", session.created_micros())
      .Add("updated_micros", session.updated_micros())
      .Add("idle_expiry_seconds",
           OrNull(session.idle_expiry_seconds() != 0, session.idle_expiry_seconds()))
      .Add("problem", OrNull(session.problem()))
      .Add("objectives", Array(session.config().objectives(), TermJson))
      .Done();
}

std::string Line(Json json) { return std::move(json.text) + '\n'; }

}  // namespace

std::string SummaryJson(const v1::Summary& summary, bool with_features) {
  const auto element = [&](const auto& chosen) { return ElementJson(chosen, with_features); };
  Object object;
  object.Add("elements", Array(summary.elements(), element))
      .Add("value", summary.value())
      .Add("upper_bound", OrNull(summary.has_upper_bound(), summary.upper_bound()))
      .Add("guarantee", OrNull(summary.has_guarantee(), summary.guarantee()))
      .Add("guarantee_in_expectation", summary.guarantee_in_expectation())
      .Add("no_guarantee_reason", OrNull(summary.no_guarantee_reason()))
      .Add("short_reason", OrNull(summary.short_reason()))
      .Add("unmet_minimums", Array(summary.unmet_minimums(), UnmetJson))
      .Add("k", summary.k())
      .Add("objectives", Array(summary.objectives(), TermJson))
      .Add("algorithm", AlgorithmText(summary.algorithm()))
      .Add("refined", summary.refined())
      .Add("gamma", OrNull(summary.has_gamma(), summary.gamma()))
      .Add("p", summary.p())
      .Add("seen", summary.seen())
      .Add("duplicates", summary.duplicates())
      .Add("invalid", summary.invalid())
      .Add("late", summary.late())
      .Add("retained", summary.retained())
      .Add("sampled", summary.sampled())
      .Add("finished", summary.finished());
  if (summary.has_uncovered()) {
    object.Add("uncovered", summary.uncovered()).Add("counts_exact", summary.counts_exact());
  }
  if (summary.has_random_value()) object.Add("random_value", summary.random_value());
  if (summary.has_count_error()) object.Add("count_error", summary.count_error());
  if (summary.has_events()) object.Add("events", summary.events());
  return Line(object.Done());
}

std::string SessionJson(const v1::SessionInfo& session) { return Line(InfoJson(session)); }

std::string SessionsJson(const std::vector<v1::SessionInfo>& sessions) {
  return Line(Object().Add("sessions", Array(sessions, InfoJson)).Done());
}

std::string PushJson(const v1::SessionInfo& session, uint64_t pushed, uint64_t offset) {
  return Line(Object()
                  .Add("session", session.name())
                  .Add("pushed", pushed)
                  .Add("offset", offset)
                  .Add("durable", session.durable())
                  .Done());
}

}  // namespace subsieve::output
