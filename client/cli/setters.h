// The pieces from which flags.cc says how each flag's text is checked, and where its value goes.

#ifndef SUBSIEVE_CLIENT_CLI_SETTERS_H_
#define SUBSIEVE_CLIENT_CLI_SETTERS_H_

#include <algorithm>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "absl/strings/str_split.h"
#include "client/cli/arguments.h"
#include "client/cli/flags.h"
#include "client/cli/usage.h"
#include "client/cli/values.h"
#include "server/output/escape.h"

namespace subsieve::cli {

using Input = readers::Options;
using Setter = Flag::Setter;
using Text = const std::string&;
using v1::Config;

template <typename T>
T& Field(Arguments& arguments, T Arguments::* field) {
  return arguments.*field;
}

template <typename T>
T& Field(Arguments& arguments, T Input::* field) {
  return arguments.input.*field;
}

// Parses a value into a field of Arguments or of its `input`, or passes it to a
// setter of its `config`.
template <typename Target, typename Parser>
Setter Into(Target target, Parser parse) {
  return [=](Arguments& arguments, Text text) {
    auto value = parse(text);
    if (!value.ok()) return value.status();
    if constexpr (std::is_member_object_pointer_v<Target>) {
      Field(arguments, target) = *std::move(value);
    } else {
      (arguments.config.*target)(*value);
    }
    return absl::OkStatus();
  };
}

template <typename Item, typename Parser>
Setter AddTo(google::protobuf::RepeatedPtrField<Item>* (Config::*list)(), Parser parse) {
  return [=](Arguments& arguments, Text text) {
    absl::StatusOr<Item> item = parse(text);
    if (!item.ok()) return item.status();
    (arguments.config.*list)()->Add(*std::move(item));
    return absl::OkStatus();
  };
}

inline absl::StatusOr<bool> On(Text) { return true; }
inline absl::StatusOr<bool> Off(Text) { return false; }
inline absl::StatusOr<uint64_t> Count(Text text) { return ParseCount(text); }
inline absl::StatusOr<uint64_t> Positive(Text text) { return ParseCount(text, 1); }
inline absl::StatusOr<uint64_t> SmallCount(Text text) { return ParseCount(text, 0, UINT32_MAX); }
inline absl::StatusOr<uint64_t> SmallPositive(Text text) { return ParseCount(text, 1, UINT32_MAX); }

// An empty value is most often a shell variable that was not set.
inline absl::StatusOr<std::string> Word(Text text) {
  if (text.empty()) return BadUsage("expected a value");
  return text;
}

// For what travels in a Protobuf string.
inline absl::StatusOr<std::string> Name(Text text) {
  if (!output::IsUtf8(text)) return BadUsage("expected UTF-8 text");
  return Word(text);
}

template <typename Parser>
auto Utf8(Parser parse) {
  return [=](Text text) { return Name(text).ok() ? parse(text) : Name(text).status(); };
}

inline Setter Columns(std::vector<std::string> Input::* field) {
  return [=](Arguments& arguments, Text text) {
    for (const absl::string_view name : absl::StrSplit(text, ',', absl::SkipEmpty())) {
      (arguments.input.*field).emplace_back(name);
    }
    return Word(text).status();
  };
}

// A flag with one of `choices`, which `convert` turns from its place into a value.
template <typename Target, typename Converter>
Flag Choice(std::string name, std::string help, Target target,
            const std::vector<std::string>& choices, Converter convert) {
  const auto parse = [=](Text text) -> absl::StatusOr<decltype(convert(0))> {
    if (absl::Status known = CheckChoice(text, choices); !known.ok()) return known;
    return convert(std::ranges::find(choices, text) - choices.begin());
  };
  return {std::move(name), "NAME", std::move(help), Into(target, parse), choices};
}

inline Flag Choice(std::string name, std::string help, std::string Input::* field,
                   const std::vector<std::string>& choices) {
  return Choice(std::move(name), std::move(help), field, choices,
                [=](size_t place) { return choices[place]; });
}

// `choices` name the enum's values from 1 on.
template <typename Enum>
Flag Choice(std::string name, std::string help, void (Config::*setter)(Enum),
            const std::vector<std::string>& choices) {
  return Choice(std::move(name), std::move(help), setter, choices,
                [](size_t place) { return static_cast<Enum>(place + 1); });
}

inline absl::Status SetK(Arguments& arguments, Text text) {
  arguments.config.clear_k();
  arguments.k_percent.reset();
  return text.ends_with('%') ? Into(&Arguments::k_percent, ParsePercentage)(arguments, text)
                             : Into(&Config::set_k, SmallPositive)(arguments, text);
}

inline absl::Status SetQuery(Arguments& arguments, Text text) {
  arguments.query = text;
  arguments.input.prefers_text = !NamesFile(text);
  return Word(text).status();
}

inline absl::Status SetWindow(Arguments& arguments, Text text) {
  arguments.config.clear_window_elements();
  arguments.config.clear_window_micros();
  if (const auto count = ParseCount(text, 1); count.ok()) {
    arguments.config.set_window_elements(*count);
  } else if (const auto time = ParseDuration(text); time.ok() && time->count() > 0) {
    arguments.config.set_window_micros(time->count());
  } else {
    return BadUsage("expected a number of elements, such as 100000, or a time, such as 1h");
  }
  return absl::OkStatus();
}

}  // namespace subsieve::cli

#endif  // SUBSIEVE_CLIENT_CLI_SETTERS_H_
