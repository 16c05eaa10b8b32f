#include "core/logs/field_text.h"

#include <algorithm>

#include "core/logs/log_fields.h"

namespace subsieve {
namespace internal {
namespace {

Meaning MeaningOfKey(std::string_view key) { return MeaningOf(WordHash(key)); }

bool Holds(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

void AppendValue(const LogField& field, std::string& text) {
  field.escaped ? AppendUnescaped(field.value, text) : void(text += field.value);
}

// Takes the time or the level from a field. False for any other field.
bool ReadHeaderField(const LogField& field, Meaning key, std::optional<Stamp>& stamp,
                     Level& level) {
  if (key.Is(Meaning::kTimeKey)) {
    Stamp read;
    if (!stamp && (ReadStamp(field.value, read) > 0 || ReadEpoch(field.value, read) > 0)) {
      stamp = read;
    }
    return true;
  }
  // A `priority` may as well be that of a job. The journal's is in capitals.
  if (!key.Is(Meaning::kLevelKey) || field.key == "priority") return false;
  if (level == Level::kUnknown && (field.parent.empty() || field.parent == "log")) {
    level = ParseLevel(field.value);
  }
  return true;
}

// OpenTelemetry's three fields, which become what a log file would have below the message.
class ExceptionFields {
 public:
  bool Take(const LogField& field) {
    std::string* const part = field.key == "exception.type"         ? &type_
                              : field.key == "exception.message"    ? &message_
                              : field.key == "exception.stacktrace" ? &trace_
                                                                    : nullptr;
    if (part != nullptr) AppendValue(field, *part);
    return part != nullptr;
  }

  void AppendTo(std::string& text) {
    // A search takes time in proportion to both lengths, so one is bounded.
    constexpr size_t kLongestSought = 64;
    const auto add = [&](const std::string& line) {
      if (!line.empty()) text.append(text.empty() ? "" : "\n").append(line);
    };
    while (trace_.ends_with('\n')) trace_.pop_back();
    // The traces of some languages list only the frames.
    if (!Holds(trace_, std::string_view(type_).substr(type_.rfind('.') + 1, kLongestSought)) ||
        !Holds(trace_, std::string_view(message_).substr(0, kLongestSought))) {
      add(type_ + (type_.empty() || message_.empty() ? "" : ": ") + message_);
    }
    add(trace_);
  }

 private:
  std::string type_;
  std::string message_;
  std::string trace_;
};

}  // namespace

const LogField* FindMessageField(std::span<const LogField> fields) {
  const LogField* main = nullptr;
  int main_rank = 0;
  for (const LogField& field : fields) {
    const Meaning key = MeaningOfKey(field.key);
    int rank = key.Is(Meaning::kMessageKey) ? 3 : (key.Is(Meaning::kSpareMessageKey) ? 2 : 0);
    if (!field.parent.empty()) {
      rank = rank == 3 && !MeaningOfKey(field.parent).Is(Meaning::kErrorKey) ? 1 : 0;
    }
    if (rank > main_rank && !field.value.empty()) {
      main = &field;
      main_rank = rank;
    }
  }
  return main;
}

void AppendFields(std::span<const LogField> fields, const LogField* main, bool every,
                  std::string& message, std::optional<Stamp>& stamp, Level& level) {
  std::string more;
  std::string traces;
  std::optional<ExceptionFields> exception;
  for (const LogField& field : fields) {
    const Meaning key = MeaningOfKey(field.key);
    if (&field == main || ReadHeaderField(field, key, stamp, level)) continue;
    if (field.value.empty() || field.value == "null") continue;
    const bool of_error =
        key.Is(Meaning::kErrorKey) ||
        (!field.parent.empty() && MeaningOfKey(field.parent).Is(Meaning::kErrorKey) &&
         (key.Is(Meaning::kMessageKey) || field.key == "type"));
    if (of_error && (exception ? *exception : exception.emplace()).Take(field)) continue;
    if (of_error && Holds(field.value, field.escaped ? "\\n" : "\n")) {
      AppendValue(field, traces.append("\n"));
    } else if (of_error || NamesCode(field.key) || every) {
      const bool spaced = Holds(field.value, " ");
      const bool prose = of_error || (spaced && !field.key.ends_with("gent"));
      const bool quoted = !prose && spaced;
      more.append(" ").append(field.key).append(prose ? ": " : (quoted ? "=\"" : "="));
      AppendValue(field, more);
      if (quoted) more.append("\"");
    }
  }
  if (!more.empty()) {
    // A message that is itself an object would no longer be one.
    if (message.ends_with('}')) more[0] = '\n';
    message.insert(std::min(message.find('\n'), message.size()), more);
  }
  if (exception) exception->AppendTo(message);
  message += traces;
}

}  // namespace internal

LogHeader AppendFields(std::span<const LogField> fields, std::string& message) {
  std::optional<internal::Stamp> stamp;
  internal::Level level = internal::Level::kUnknown;
  internal::AppendFields(fields, nullptr, /*every=*/false, message, stamp, level);
  LogHeader header{internal::LevelName(level)};
  if (stamp && stamp->year) header.timestamp_micros = stamp->Resolve(0);
  return header;
}

}  // namespace subsieve
