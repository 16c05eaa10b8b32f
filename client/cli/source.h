// A command's input, which it may have to read more than once.

#ifndef SUBSIEVE_CLIENT_CLI_SOURCE_H_
#define SUBSIEVE_CLIENT_CLI_SOURCE_H_

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/arguments.h"
#include "client/cli/files.h"
#include "client/cli/terminal.h"
#include "server/readers/reader.h"

namespace subsieve::cli {

// One pass over the input, which shows its progress.
class Reading {
 public:
  // The next record, valid until the next call, or null at the end.
  absl::StatusOr<const readers::Record*> Next() {
    absl::StatusOr<const readers::Record*> record = reader_->Next();
    if (record.ok() && *record != nullptr) ++records_;
    return record;
  }

  readers::Reader& reader() const { return *reader_; }
  uint64_t records() const { return records_; }

 private:
  friend class Source;

  std::unique_ptr<readers::Reader> reader_;
  uint64_t records_ = 0;
};

class Source {
 public:
  Source(const Arguments& arguments, Terminal& terminal);

  // Reads what `config` needs. Bad usage, if the flags cannot give that.
  absl::Status Configure(const v1::Config& config);

  // Makes every input one that can be read again.
  absl::Status CopyPipes();

  absl::StatusOr<uint64_t> Count() const;

  // The pass that tells the user what it finds. `keep_reading` is as in readers::Hooks.
  absl::StatusOr<std::unique_ptr<Reading>> Read(std::function<bool()> keep_reading = {}) const;

  // Any other pass, which ends early at an interrupt. `stage` names it beside its progress.
  absl::StatusOr<std::unique_ptr<Reading>> ReadQuietly(const std::string& stage) const;

  // The files that a Reading goes through, with each copy in its pipe's place.
  std::vector<std::string> Files() const;
  bool HasFolder() const;
  // Where to read the file that a record names as its own.
  std::string PathOf(const std::string& file) const;

  const readers::Options& options() const { return options_; }
  // Whether somebody is typing the input.
  bool typed() const;

 private:
  absl::StatusOr<std::unique_ptr<Reading>> Open(readers::Options options,
                                                readers::Hooks hooks) const;

  const Arguments& arguments_;
  Terminal& terminal_;
  std::vector<std::string> paths_;
  readers::Options options_;
  std::vector<PipeCopy> copies_;
};

// The k that -k asks for, given so many records.
uint32_t ResolveK(const Arguments& arguments, uint64_t records);

}  // namespace subsieve::cli

#endif  // SUBSIEVE_CLIENT_CLI_SOURCE_H_
