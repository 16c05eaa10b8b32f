#include "server/readers/arrow_helper.h"

#include <poll.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <mutex>
#include <string_view>
#include <system_error>
#include <utility>

namespace subsieve::readers {
namespace {

constexpr int kPollMilliseconds = 100;

struct Header {
  enum Kind : uint64_t { kPart, kEnd, kError } kind;
  uint64_t progress;
  uint64_t length;
};

std::mutex idle_mutex;
ArrowHelper* idle = nullptr;  // It ends with this process, which closes its socket.

absl::Status Lost() {
  return absl::DataLossError(
      "subsieve-arrow stopped unexpectedly; check that its pyarrow works and has enough memory");
}

absl::Status CannotStart(int error) {
  if (error == ENOENT) {
    return absl::FailedPreconditionError(
        "Parquet and Arrow need subsieve-arrow on PATH, which comes with the Python package: "
        "run `pip install ./client/python` in the repository, or use CSV");
  }
  return absl::UnavailableError("cannot start subsieve-arrow: " +
                                std::generic_category().message(error));
}

absl::StatusOr<std::unique_ptr<ArrowHelper>> Start() {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    return CannotStart(errno);
  }
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
  // In a process group of its own it misses Ctrl-C, after which --out still needs it.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);

  std::string program = "subsieve-arrow";
  const std::array<char*, 2> arguments = {program.data(), nullptr};
  pid_t process = 0;
  const int error =
      posix_spawnp(&process, program.c_str(), &actions, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  close(ends[1]);
  if (error == 0) return std::make_unique<ArrowHelper>(process, ends[0]);
  close(ends[0]);
  return CannotStart(error);
}

}  // namespace

absl::StatusOr<std::unique_ptr<ArrowHelper>> ArrowHelper::Acquire() {
  const std::scoped_lock lock(idle_mutex);
  if (idle == nullptr) return Start();
  return std::unique_ptr<ArrowHelper>(std::exchange(idle, nullptr));
}

void ArrowHelper::Release(std::unique_ptr<ArrowHelper> helper) {
  const std::scoped_lock lock(idle_mutex);
  if (idle == nullptr) idle = helper.release();
}

ArrowHelper::~ArrowHelper() {
  kill(process_, SIGKILL);
  close(socket_);
  while (waitpid(process_, nullptr, 0) < 0 && errno == EINTR) {
  }
}

absl::Status ArrowHelper::Request(const std::vector<std::string>& words) {
  std::string request;
  for (const std::string& word : words) request.append(word).push_back('\0');
  request.push_back('\0');
  for (std::string_view rest = request; !rest.empty();) {
    const ssize_t sent = send(socket_, rest.data(), rest.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EINTR) return Lost();
    if (sent > 0) rest.remove_prefix(sent);
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> ArrowHelper::NextPart(std::string& part,
                                           const std::function<bool()>& keep_waiting) {
  Header header{};
  absl::Status status = Receive(reinterpret_cast<char*>(&header), sizeof header, keep_waiting);
  if (!status.ok()) return status;
  if (header.kind > Header::kError) return Lost();
  part.resize(header.length);
  status = Receive(part.data(), part.size(), keep_waiting);
  if (!status.ok()) return status;
  if (header.kind == Header::kError) return absl::DataLossError(part);
  progress_ = header.progress;
  return header.kind == Header::kPart;
}

absl::Status ArrowHelper::Receive(char* into, size_t bytes,
                                  const std::function<bool()>& keep_waiting) {
  while (bytes > 0) {
    if (!keep_waiting()) return absl::CancelledError();
    pollfd request{.fd = socket_, .events = POLLIN, .revents = 0};
    if (poll(&request, 1, kPollMilliseconds) <= 0) continue;
    const ssize_t count = read(socket_, into, bytes);
    if (count < 0 && errno == EINTR) continue;
    if (count <= 0) return Lost();
    into += count;
    bytes -= count;
  }
  return absl::OkStatus();
}

}  // namespace subsieve::readers
