#include "server/http/otlp/records.h"

#include <unicode/unistr.h>
#include <xxhash.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <forward_list>
#include <map>
#include <string_view>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "server/http/otlp/logs.pb.h"
#include "server/input/utf8.h"
#include "server/output/escape.h"
#include "subsieve/log_syntax.h"
#include "subsieve/v1/messages.pb.h"

namespace subsieve::server::http::otlp {
namespace {

using Attributes = google::protobuf::RepeatedPtrField<KeyValue>;

// One attribute of a resource is repeated for each of its records.
constexpr size_t kLongestLabel = 256;

// The first of these names the service. It is the order of OpenTelemetry's conventions for
// Kubernetes, but for the pod, whose name changes with every release.
constexpr auto kServiceKeys = std::to_array<std::string_view>(
    {"service.name", "k8s.deployment.name", "k8s.replicaset.name", "k8s.statefulset.name",
     "k8s.daemonset.name", "k8s.cronjob.name", "k8s.job.name", "k8s.container.name",
     "container.name", "k8s.pod.name"});
constexpr auto kStreamKeys =
    std::to_array<std::string_view>({"log.iostream", "log.file.path", "log.file.name",
                                     "container.id", "k8s.pod.name", "k8s.container.name"});

const AnyValue* FindAttribute(const Attributes& attributes, std::string_view key) {
  for (const KeyValue& attribute : attributes) {
    if (attribute.key() == key) return &attribute.value();
  }
  return nullptr;
}

void AppendJson(const AnyValue& value, std::string& text);

void AppendJson(const Attributes& members, std::string& text) {
  text += '{';
  for (const KeyValue& member : members) {
    absl::StrAppend(&text, &member == &members[0] ? "" : ", ", output::JsonString(member.key()),
                    ": ");
    AppendJson(member.value(), text);
  }
  text += '}';
}

// Protobuf's parser has bounded the depth.
void AppendJson(const AnyValue& value, std::string& text) {
  if (value.has_string_value()) {
    text += output::JsonString(value.string_value());
  } else if (value.has_bool_value()) {
    text += value.bool_value() ? "true" : "false";
  } else if (value.has_int_value()) {
    absl::StrAppend(&text, value.int_value());
  } else if (value.has_double_value() && std::isfinite(value.double_value())) {
    char digits[32];
    text.append(digits, std::to_chars(digits, std::end(digits), value.double_value()).ptr);
  } else if (value.has_bytes_value()) {
    absl::StrAppend(&text, "\"", absl::Base64Escape(value.bytes_value()), "\"");
  } else if (value.has_kvlist_value()) {
    AppendJson(value.kvlist_value().values(), text);
  } else if (value.has_array_value()) {
    const auto& items = value.array_value().values();
    text += '[';
    for (const AnyValue& item : items) {
      if (&item != &items[0]) text += ", ";
      AppendJson(item, text);
    }
    text += ']';
  } else {
    text += "null";
  }
}

// Strings and bytes as they are, and all else as JSON. Nothing if there is no value.
void AppendPlain(const AnyValue* value, std::string& text) {
  if (value == nullptr || value->value_case() == AnyValue::VALUE_NOT_SET) return;
  if (value->has_string_value()) {
    text += value->string_value();
  } else if (value->has_bytes_value()) {
    text += value->bytes_value();
  } else {
    AppendJson(*value, text);
  }
}

std::string Plain(const AnyValue* value) {
  std::string text;
  AppendPlain(value, text);
  return text;
}

// Makes it UTF-8 of at most `longest` bytes.
void Mend(std::string& text, size_t longest) {
  if (!IsUtf8(text)) {
    const auto decoded = icu::UnicodeString::fromUTF8(text.substr(0, longest));
    text.clear();
    decoded.toUTF8String(text);
  }
  if (longest >= text.size()) return;
  while (IsContinuationByte(text[longest])) --longest;
  text.resize(longest);
}

uint64_t Hash(std::string_view bytes, uint64_t seed) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), seed);
}

// Whatever their order.
uint64_t Hash(const Attributes& attributes) {
  uint64_t sum = 0;
  for (const KeyValue& attribute : attributes) sum += Hash(attribute.SerializeAsString(), 0);
  return sum;
}

// A record's attributes, as the keys of a line of JSON: those of nested objects too, and no lists.
struct Fields {
  void Read(const Attributes& attributes) {
    list.clear();
    spelled.clear();
    stream = 0;
    Add(attributes, {});
  }

  void Add(const Attributes& attributes, std::string_view parent) {
    for (const KeyValue& attribute : attributes) {
      const std::string_view key = attribute.key();
      const AnyValue& value = attribute.value();
      if (std::ranges::find(kStreamKeys, key) != kStreamKeys.end()) {
        stream += Hash(value.string_value(), key.size());
      } else if (value.has_string_value()) {
        list.push_back({key, value.string_value(), parent});
      } else if (value.has_kvlist_value()) {
        Add(value.kvlist_value().values(), parent.empty() ? key : parent);
      } else if (!value.has_array_value()) {
        list.push_back({key, spelled.emplace_front(Plain(&value)), parent});
      }
    }
  }

  std::vector<LogField> list;
  std::forward_list<std::string> spelled;
  uint64_t stream = 0;  // A hash of those that name its file or stream, which are not in the list.
};

size_t LengthBelowFirstLine(std::string_view text) {
  return text.size() - std::min(text.find('\n'), text.size());
}

// Without a number it is the sender's own word, which the session reads as it reads a log's.
std::string_view LevelOf(const LogRecord& record) {
  static constexpr auto kLevels =
      std::to_array<std::string_view>({"trace", "debug", "info", "warn", "error", "fatal"});
  constexpr int kNumbersPerLevel = 4;
  const int number = record.severity_number();
  return number == 0 ? record.severity_text() : kLevels[(number - 1) / kNumbersPerLevel];
}

std::string LabelValue(std::string text) {
  Mend(text, kLongestLabel);
  return text;
}

// For each of `names`, its attribute's value, or else the one in `outer`.
std::vector<std::string> LabelValues(std::span<const std::string> names,
                                     const Attributes& attributes, std::vector<std::string> outer) {
  outer.resize(names.size());
  for (size_t i = 0; i < names.size(); ++i) {
    if (const AnyValue* value = FindAttribute(attributes, names[i])) {
      outer[i] = LabelValue(Plain(value));
    }
  }
  return outer;
}

class ColumnWriter {
 public:
  ColumnWriter(std::span<const std::string> labels, int64_t latest_micros, size_t longest_text,
               v1::Columns& columns)
      : labels_(labels),
        latest_micros_(latest_micros),
        longest_text_(longest_text),
        columns_(columns),
        texts_(*columns.mutable_texts()->mutable_values()),
        sources_(*columns.mutable_line_sources()->mutable_values()),
        times_(*columns.mutable_timestamps_micros()) {
    for (const std::string& name : labels) columns.add_labels()->set_name(name);
    columns.add_labels()->set_name("level");
  }

  void Add(const LogRecord& record, const std::vector<std::string>& inherited, uint64_t source) {
    const LogHeader header = AddText(record, source);
    const uint64_t nanos =
        record.time_unix_nano() != 0 ? record.time_unix_nano() : record.observed_time_unix_nano();
    const std::optional<int64_t> micros =
        nanos != 0 ? static_cast<int64_t>(nanos / 1000) : header.timestamp_micros;
    times_.add_values(std::min(micros.value_or(0), latest_micros_));
    times_.mutable_present()->push_back(micros ? 1 : 0);

    for (size_t i = 0; i < labels_.size(); ++i) {
      const AnyValue* own = FindAttribute(record.attributes(), labels_[i]);
      own == nullptr ? AddLabel(i, inherited[i]) : AddLabel(i, LabelValue(Plain(own)));
    }
    const std::string_view level = LevelOf(record).empty() ? header.level : LevelOf(record);
    AddLabel(labels_.size(), level.size() <= kLongestLabel && IsUtf8(level) ? level : "");
    columns_.set_count(columns_.count() + 1);
  }

  // At least the size of the columns' data.
  size_t bytes() const { return texts_.data().size() + label_bytes_ + 40 * texts_.ends().size(); }

 private:
  // A record that is only a body may be one line of many. It gets a source, by which the session
  // joins them.
  LogHeader AddText(const LogRecord& record, uint64_t source) {
    const Attributes& attributes = record.attributes();
    fields_.Read(attributes);
    text_.clear();
    AppendPlain(&record.body(), text_);
    while (text_.ends_with('\n') || text_.ends_with('\r')) text_.pop_back();
    bool is_line = record.body().has_string_value() || record.body().has_bytes_value();
    const bool is_blank_line =
        is_line && record.event_name().empty() && (fields_.stream != 0 || attributes.empty());
    if (text_.empty() && !is_blank_line) {
      is_line = false;
      text_ = record.event_name();
    }
    LogHeader header;
    const auto of_exception = [](const KeyValue& each) {
      return each.key().starts_with("exception.");
    };
    if (text_.empty() && std::ranges::none_of(attributes, of_exception)) {
      if (!is_line && !attributes.empty()) AppendJson(attributes, text_);
    } else if (!fields_.list.empty()) {
      const size_t below = LengthBelowFirstLine(text_);
      header = AppendFields(fields_.list, text_);
      is_line = is_line && LengthBelowFirstLine(text_) == below;
    }
    Mend(text_, longest_text_);
    Append(text_, texts_);
    if (source += fields_.stream; source_name_.empty() || source != source_) {
      source_ = source;
      source_name_ = absl::StrCat(absl::Hex(source));
    }
    Append(is_line ? source_name_ : std::string_view(), sources_);
    return header;
  }

  static void Append(std::string_view value, v1::Strings& strings) {
    strings.add_ends(static_cast<uint32_t>(strings.mutable_data()->append(value).size()));
  }

  void AddLabel(size_t index, std::string_view value) {
    v1::LabelColumn& column = *columns_.mutable_labels(static_cast<int>(index));
    v1::Strings& values = *column.mutable_values();
    if (!value.empty()) Append(value, values);
    column.add_ends(values.ends_size());
    label_bytes_ += value.size() + 2 * sizeof(uint32_t);
  }

  const std::span<const std::string> labels_;
  const int64_t latest_micros_;
  const size_t longest_text_;
  v1::Columns& columns_;
  v1::Strings& texts_;
  v1::Strings& sources_;
  v1::Int64Column& times_;
  Fields fields_;
  std::string text_;
  uint64_t source_ = 0;
  std::string source_name_;
  size_t label_bytes_ = 0;
};

std::string ServiceOf(const Resource& resource) {
  for (const std::string_view key : kServiceKeys) {
    std::string name = Plain(FindAttribute(resource.attributes(), key));
    if (!name.empty()) return name;
  }
  return "unknown_service";
}

}  // namespace

std::vector<ServiceLogs> GroupByService(const ExportRequest& request) {
  std::vector<ServiceLogs> services;
  std::map<std::string, size_t> places;
  for (const ResourceLogs& resource : request.resource_logs()) {
    uint64_t records = 0;
    for (const ScopeLogs& scope : resource.scope_logs()) records += scope.log_records_size();
    if (records == 0) continue;
    std::string name = ServiceOf(resource.resource());
    const auto [place, is_new] = places.emplace(name, services.size());
    if (is_new) services.push_back({std::move(name)});
    services[place->second].resources.push_back(&resource);
    services[place->second].records += records;
  }
  return services;
}

std::string PushWriter::Next() {
  // A step ends with the record that passes `enough`, and no record is longer than that.
  const size_t enough = limits_.message_bytes / 4;
  const size_t longest_text = std::min<size_t>(enough, limits_.element_bytes / 2);
  v1::SummarizeRequest step;
  step.mutable_push()->set_offset(written_);
  v1::Columns& columns = *step.mutable_push()->mutable_columns();
  ColumnWriter writer(labels_, latest_micros_, longest_text, columns);
  for (; resource_ < logs_.resources.size(); ++resource_, scope_ = 0) {
    const ResourceLogs& resource = *logs_.resources[resource_];
    const auto of_resource = LabelValues(labels_, resource.resource().attributes(), {});
    const uint64_t sender = Hash(resource.resource().attributes());
    for (; scope_ < resource.scope_logs_size(); ++scope_, record_ = 0) {
      const ScopeLogs& scope = resource.scope_logs(scope_);
      const auto inherited = LabelValues(labels_, scope.scope().attributes(), of_resource);
      const uint64_t source = Hash(scope.scope().name(), sender);
      for (; record_ < scope.log_records_size(); ++record_, ++written_) {
        if (columns.count() == limits_.batch_elements || writer.bytes() > enough) {
          return step.SerializeAsString();
        }
        writer.Add(scope.log_records(record_), inherited, source);
      }
    }
  }
  return step.SerializeAsString();
}

}  // namespace subsieve::server::http::otlp
