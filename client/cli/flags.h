// Every command and flag, as data: parsing, help and completion all read this.

#ifndef SUBSIEVE_CLIENT_CLI_FLAGS_H_
#define SUBSIEVE_CLIENT_CLI_FLAGS_H_

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "server/readers/options.h"

namespace subsieve::cli {

struct Arguments;
class Connector;
class Terminal;

struct Flag {
  using Setter = std::function<absl::Status(Arguments&, const std::string& value)>;

  std::string name;
  // What help calls its value; one that starts with "FILE" is completed as one. Empty for a switch.
  std::string value;
  std::string help;
  // Called for each time that the flag is given.
  Setter set;
  // For help and completion. `set` does the checking.
  std::vector<std::string> choices = {};
  // The environment variable that stands in for it, if any.
  std::string variable = {};
};

struct FlagGroup {
  std::string title;
  std::vector<Flag> flags;
};

enum class Operands : uint8_t { kNone, kFiles, kSources, kShell };

struct Command {
  std::string name;
  std::string purpose;
  std::string examples;
  Operands operands;
  std::vector<FlagGroup> groups;
  absl::Status (*run)(const Arguments&, Terminal&, Connector&);
  // What the command presets. For all but three, the objective decides.
  readers::Job job = readers::Job::kSummarize;
};

const std::vector<Command>& Commands();

std::vector<std::string> Shells();

}  // namespace subsieve::cli

#endif  // SUBSIEVE_CLIENT_CLI_FLAGS_H_
