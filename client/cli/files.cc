#include "client/cli/files.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <map>
#include <utility>
#include <vector>

#include "client/cli/usage.h"
#include "server/readers/reader.h"

namespace subsieve::cli {
namespace {

namespace fs = std::filesystem;

// The files that are read, those within folders included.
std::vector<std::string> InputPaths(const Arguments& arguments) {
  std::vector<std::string> named = arguments.operands;
  if (named.empty()) named = {"-"};
  named.insert(named.end(), {arguments.reference, arguments.given, arguments.query});
  std::vector<std::string> paths;
  for (const std::string& name : named) {
    for (const std::string& path : readers::ExpandFolders({name}).value_or(std::vector{name})) {
      paths.push_back(path == "-" ? "/dev/stdin" : path);
    }
  }
  return paths;
}

absl::Status CheckOutputPath(const char* flag, const std::string& path,
                             const Arguments& arguments) {
  std::error_code ignored;
  if (fs::is_directory(path, ignored)) return BadUsage(flag, " ", path, ": it is a directory");
  if (fs::is_regular_file(path, ignored)) {
    for (const std::string& input : InputPaths(arguments)) {
      if (!fs::equivalent(path, input, ignored)) continue;
      return BadUsage(flag, " ", path, " would overwrite the input; name another file");
    }
  }
  const fs::path written =
      fs::exists(path, ignored) ? fs::path(path) : fs::absolute(path, ignored).parent_path();
  if (access(written.c_str(), W_OK) == 0) return absl::OkStatus();
  return BadUsage(flag, " ", path, ": ", std::strerror(errno));
}

// Reads what there is, waiting if there is nothing. 0 at the end, and -1 on an error.
ssize_t ReadSome(int descriptor, std::vector<char>& buffer) {
  while (true) {
    const ssize_t size = read(descriptor, buffer.data(), buffer.size());
    if (size >= 0 || (errno != EAGAIN && errno != EINTR)) return size;
    pollfd ready{descriptor, POLLIN, 0};
    poll(&ready, 1, -1);
  }
}

}  // namespace

absl::Status CheckOutputPaths(const Arguments& arguments) {
  std::map<fs::path, const char*> flags;
  for (const auto& [flag, path] : {std::pair{"--report", arguments.report},
                                   {"--out", arguments.out},
                                   {"--assign", arguments.assign}}) {
    if (path.empty()) continue;
    if (absl::Status status = CheckOutputPath(flag, path, arguments); !status.ok()) return status;
    std::error_code ignored;
    const auto [first, added] = flags.emplace(fs::absolute(path, ignored).lexically_normal(), flag);
    if (!added) return BadUsage(first->second, " and ", flag, " both name ", path);
  }
  return absl::OkStatus();
}

OutputFile::OutputFile(std::string path) : path_(std::move(path)), file_(nullptr, std::fclose) {
  struct stat old{};
  const bool exists = lstat(path_.c_str(), &old) == 0;
  if (!exists || S_ISREG(old.st_mode)) {
    draft_ = fs::path(path_).replace_filename(absl::StrCat(".subsieve-", getpid()));
    file_.reset(std::fopen(draft_.c_str(), "wbxe"));
    if (file_ && exists) fchmod(fileno(file_.get()), old.st_mode & ACCESSPERMS);
  }
  if (file_) return;
  // A file can be writable in a folder that is not.
  if (draft_.empty() || errno == EACCES) file_.reset(std::fopen(path_.c_str(), "wbe"));
  if (!file_) error_ = errno;
  draft_.clear();
}

OutputFile::~OutputFile() {
  if (!draft_.empty()) unlink(draft_.c_str());
}

void OutputFile::Write(std::string_view bytes) {
  if (error_ != 0 || bytes.empty()) return;
  if (std::fwrite(bytes.data(), 1, bytes.size(), file_.get()) != bytes.size()) error_ = errno;
}

absl::Status OutputFile::Commit() {
  if (error_ == 0 && std::fclose(file_.release()) != 0) error_ = errno;
  if (error_ == 0 && !draft_.empty() && std::rename(draft_.c_str(), path_.c_str()) != 0) {
    error_ = errno;
  }
  return error_ == 0 ? absl::OkStatus() : absl::ErrnoToStatus(error_, "cannot write " + path_);
}

absl::StatusOr<PipeCopy> PipeCopy::Of(const std::string& pipe, Terminal& terminal) {
  const std::string name = pipe == "-" ? "standard input" : pipe;
  const File opened(pipe == "-" ? nullptr : std::fopen(pipe.c_str(), "rbe"), std::fclose);
  if (pipe != "-" && !opened) return absl::ErrnoToStatus(errno, name);

  const char* variable = std::getenv("TMPDIR");
  const std::string folder = variable != nullptr && *variable != '\0' ? variable : "/tmp";
  const auto no_copy = [&] {
    return absl::InternalError(absl::StrCat("cannot copy ", name, " to ", folder, ": ",
                                            std::strerror(errno),
                                            "; name a file, or set TMPDIR to another folder"));
  };
  std::string path = folder + "/subsieve-XXXXXX";
  const int descriptor = mkostemp(path.data(), O_CLOEXEC);
  if (descriptor < 0) return no_copy();
  unlink(path.c_str());
  File copy(fdopen(descriptor, "wb"), std::fclose);
  if (!copy) return no_copy();

  terminal.BeginStage("copying");
  std::vector<char> buffer(size_t{1} << 18);
  for (uint64_t total = 0;;) {
    const ssize_t size = ReadSome(opened ? fileno(opened.get()) : STDIN_FILENO, buffer);
    if (size < 0) return absl::ErrnoToStatus(errno, name);
    if (size == 0) break;
    if (std::fwrite(buffer.data(), size, 1, copy.get()) != 1) return no_copy();
    total += size;
    terminal.ShowProgress(0, total, std::nullopt);
  }
  if (std::fflush(copy.get()) != 0) return no_copy();
  return PipeCopy(std::move(copy));
}

std::string PipeCopy::path() const {
  return absl::StrCat("/proc/", getpid(), "/fd/", fileno(file_.get()));
}

}  // namespace subsieve::cli
