#include "client/cli/parser.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <cstdlib>
#include <map>
#include <utility>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/cli/usage.h"
#include "client/cli/values.h"
#include "server/output/sending.h"
#include "server/readers/names.h"

namespace subsieve::cli {
namespace {

constexpr size_t kHelpColumn = 32;
constexpr size_t kHelpWidth = 100;

const Flag* FindFlag(const Command& command, const std::string& name) {
  for (const FlagGroup& group : command.groups) {
    const auto flag = std::ranges::find(group.flags, name, &Flag::name);
    if (flag != group.flags.end()) return &*flag;
  }
  return nullptr;
}

std::string Indent(const std::string& lines) {
  return "  " + absl::StrReplaceAll(lines, {{"\n", "\n  "}});
}

std::string Describe(const Flag& flag) {
  std::string text = flag.help;
  size_t column = kHelpColumn + text.size();
  for (const std::string& choice : flag.choices) {
    text += &choice == flag.choices.data() ? ':' : ',';
    const bool fits = column + choice.size() + 3 <= kHelpWidth;
    absl::StrAppend(&text, fits ? " " : "\n", choice);
    column = (fits ? column + 2 : kHelpColumn) + choice.size();
  }
  if (!flag.variable.empty()) absl::StrAppend(&text, "; or set ", flag.variable);
  return text;
}

absl::Status UnknownFlag(const Command& command, const std::string& word) {
  const std::string name = word.substr(0, word.find('='));
  std::vector<std::string> owners;
  for (const Command& other : Commands()) {
    if (FindFlag(other, name) != nullptr) owners.push_back(other.name);
  }
  if (!owners.empty()) {
    return BadUsage(name, " is a flag of ", absl::StrJoin(owners, ", "), ", and not of ",
                    command.name);
  }
  std::vector<std::string> names = {"--help"};
  for (const FlagGroup& group : command.groups) {
    for (const Flag& flag : group.flags) names.push_back(flag.name);
  }
  if (const std::string guess = readers::NearestName(names, name); !guess.empty()) {
    return BadUsage("unknown flag ", name, "; did you mean ", guess, "?");
  }
  return BadUsage("unknown flag ", name, "; see subsieve ", command.name, " --help");
}

absl::Status CheckOperands(const Command& command, const std::vector<std::string>& operands) {
  switch (command.operands) {
    case Operands::kFiles:
      return absl::OkStatus();
    case Operands::kSources:
      return operands.empty() ? BadUsage("name the sessions to merge") : absl::OkStatus();
    case Operands::kShell:
      if (operands.size() == 1 && CheckChoice(operands[0], Shells()).ok()) return absl::OkStatus();
      return BadUsage("name one shell: ", absl::StrJoin(Shells(), ", "));
    case Operands::kNone:
      break;
  }
  if (operands.empty()) return absl::OkStatus();
  const bool named = FindFlag(command, "--session") != nullptr;
  return BadUsage("unexpected \"", operands[0], "\"; did you mean ",
                  named ? "--session " : "--server ", operands[0], "?");
}

void ApplyPreset(const Command& command, Arguments& arguments) {
  constexpr uint32_t kDefaultEvents = 20;
  v1::Config& config = arguments.config;
  arguments.input.job = command.job;
  if (command.job == readers::Job::kPick) config.add_objectives()->set_name("representatives");
  if (command.job == readers::Job::kLogs) {
    config.add_objectives()->set_name("patterns");
    if (config.k() == 0 && !arguments.k_percent) config.set_k(kDefaultEvents);
  }
}

// The rules that concern several flags.
absl::Status Reconcile(const Command& command, Arguments& arguments) {
  v1::Config& config = arguments.config;
  const bool named = FindFlag(command, "--session") != nullptr;
  if (named && arguments.k_percent) {
    return BadUsage("a named session's k is a number, since its stream has no end; write -k N");
  }
  if (!named && FindFlag(command, "-k") != nullptr && config.k() == 0 && !arguments.k_percent) {
    return BadUsage("say how many records to keep, as in -k 10 or -k 10%");
  }
  if (!arguments.assign.empty() && output::JobOf(config.objectives()) == readers::Job::kSummarize) {
    return BadUsage("--assign needs records that stand for others; use subsieve pick or logs");
  }
  if (config.has_cap() && config.concave() == v1::CONCAVE_UNSPECIFIED) {
    config.set_concave(v1::CONCAVE_CAP);
  }
  if (named && arguments.session.empty()) {
    return BadUsage(command.name, " needs --session NAME");
  }
  if (arguments.producer.empty() && (arguments.append || arguments.epoch != 0)) {
    return BadUsage(arguments.append ? "--append" : "--epoch", " needs --producer NAME");
  }
  if (arguments.with_features && !arguments.json) {
    return BadUsage("--with-features needs --output json");
  }
  return CheckOperands(command, arguments.operands);
}

// CLI11's usage line knows only the operands that it parses itself.
class HelpFormatter : public CLI::Formatter {
 public:
  explicit HelpFormatter(Operands operands) : operands_(operands) { column_width(kHelpColumn); }

  std::string make_usage(const CLI::App* app, std::string /*name*/) const override {
    const char* const operands = operands_ == Operands::kFiles     ? " [FILE ...] [FLAGS]"
                                 : operands_ == Operands::kSources ? " SOURCE ... [FLAGS]"
                                 : operands_ == Operands::kShell   ? " SHELL"
                                                                   : " [FLAGS]";
    return absl::StrCat("\nUsage: subsieve ", app->get_name(), operands, "\n");
  }

 private:
  Operands operands_;
};

absl::Status Set(const Flag& flag, const std::string& source, const std::string& value,
                 Arguments& arguments) {
  absl::Status status = flag.set(arguments, value);
  if (status.ok()) return status;
  return BadUsage(source, " \"", value, "\": ", status.message());
}

absl::StatusOr<Invocation> ParseCommand(const Command& command, std::vector<std::string> words) {
  CLI::App app(command.purpose, command.name);
  app.formatter(std::make_shared<HelpFormatter>(command.operands));
  app.footer("Examples:\n" + Indent(command.examples));
  app.set_help_flag("-h,--help", "Print this help")->group("");
  // Operands and unknown flags both come back in order, and are told apart below.
  app.allow_extras();

  Invocation invocation{&command};
  Arguments& arguments = invocation.arguments;
  std::map<const CLI::Option*, const Flag*> flags;
  for (const FlagGroup& group : command.groups) {
    for (const Flag& flag : group.flags) {
      CLI::Option* option = flag.value.empty()
                                ? app.add_flag(flag.name)->disable_flag_override()
                                : app.add_option(flag.name)->option_text(flag.value)->take_all();
      flags[option->description(Describe(flag))->group(group.title)] = &flag;
      const char* inherited = flag.variable.empty() ? nullptr : std::getenv(flag.variable.c_str());
      if (inherited == nullptr || *inherited == '\0') continue;
      if (absl::Status set = Set(flag, flag.variable, inherited, arguments); !set.ok()) return set;
    }
  }

  const auto separator = std::ranges::find(words, "--");
  try {
    app.parse(std::vector<std::string>(std::make_reverse_iterator(separator), words.rend()));
  } catch (const CLI::CallForHelp&) {
    return Invocation{.text = app.help()};
  } catch (const CLI::ParseError& error) {
    const Flag* last = separator == words.begin() ? nullptr : FindFlag(command, *(separator - 1));
    if (last == nullptr || last->value.empty()) return BadUsage(error.what());
    return BadUsage(last->name, " needs a value: ", last->name, " ", last->value);
  }
  for (std::string& word : app.remaining()) {
    if (word.size() > 1 && word[0] == '-') return UnknownFlag(command, word);
    arguments.operands.push_back(std::move(word));
  }
  if (separator != words.end()) {
    arguments.operands.insert(arguments.operands.end(), separator + 1, words.end());
  }

  std::map<const CLI::Option*, size_t> uses;
  for (const CLI::Option* option : app.parse_order()) {
    const Flag& flag = *flags.at(option);
    const std::string& value = option->results().at(uses[option]++);
    if (FindFlag(command, value) != nullptr) {
      return BadUsage(flag.name, " needs a value: ", flag.name, " ", flag.value);
    }
    if (absl::Status set = Set(flag, flag.name, value, arguments); !set.ok()) return set;
  }
  ApplyPreset(command, arguments);
  if (absl::Status status = Reconcile(command, arguments); !status.ok()) return status;
  return invocation;
}

}  // namespace

std::string GeneralHelp() {
  std::string jobs;
  std::string others;
  std::string examples;
  for (const Command& command : Commands()) {
    if (command.job == readers::Job::kSummarize) {
      absl::StrAppendFormat(&others, "  %-12s%s\n", command.name, command.purpose);
    } else {
      const char* usage = command.job == readers::Job::kLogs ? " FILE" : " FILE -k N";
      absl::StrAppendFormat(&jobs, "  %-18s%s\n", command.name + usage, command.purpose);
      absl::StrAppend(&examples, "\n", Indent(command.examples));
    }
  }
  std::string text = absl::StrCat(
      "subsieve keeps the best k records of a file or of a stream that never ends.\n\n"
      "Usage: subsieve COMMAND [ARGUMENTS]\n\nA command for each job:\n",
      jobs, "\nOther objectives, and sessions on a server:\n", others);
  absl::StrAppend(&text, "\nExamples:", examples,
                  "\n\nsubsieve COMMAND --help lists a command's flags, and subsieve --version the "
                  "version.\nThe exit status is 0 for success, 1 for bad data or a failed call, "
                  "and 2 for bad usage.\n");
  return text;
}

absl::StatusOr<Invocation> Parse(std::vector<std::string> words) {
  std::string name = words.at(0);
  words.erase(words.begin());
  if (name == "--version") return Invocation{.text = "subsieve " SUBSIEVE_VERSION "\n"};
  if (name == "help" && !words.empty()) name = std::exchange(words[0], "--help");
  if (name == "help" || name == "--help" || name == "-h") return Invocation{.text = GeneralHelp()};

  std::vector<std::string> names = {"--help", "--version"};
  for (const Command& command : Commands()) {
    if (command.name == name) return ParseCommand(command, std::move(words));
    names.push_back(command.name);
  }
  if (const std::string guess = readers::NearestName(names, name); !guess.empty()) {
    return BadUsage("unknown command \"", name, "\"; did you mean ", guess, "?");
  }
  return BadUsage("unknown command \"", name,
                  "\"; try subsieve summarize FILE -k 10, or subsieve --help");
}

}  // namespace subsieve::cli
