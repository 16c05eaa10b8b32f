#include "client/cli/terminal.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "server/output/escape.h"
#include "server/output/numbers.h"

namespace subsieve::cli {
namespace {

constexpr std::chrono::milliseconds kRedrawInterval{100};
constexpr size_t kBarWidth = 16;
constexpr char kEraseLine[] = "\r\x1b[K";

std::atomic<bool> interrupted = false;

void OnInterrupt(int /*signal*/) { interrupted = true; }

bool WriteAll(int descriptor, std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = write(descriptor, text.data(), text.size());
    if (written >= 0) {
      text.remove_prefix(written);
    } else if (errno == EAGAIN) {
      pollfd ready{descriptor, POLLOUT, 0};
      poll(&ready, 1, -1);
    } else if (errno != EINTR) {
      return false;
    }
  }
  return true;
}

bool CanRedraw(int descriptor) {
  const char* kind = std::getenv("TERM");
  return isatty(descriptor) != 0 && (kind == nullptr || std::strcmp(kind, "dumb") != 0);
}

Screen ScreenAt(int descriptor) {
  const char* no_colour = std::getenv("NO_COLOR");
  Screen screen{.colour = no_colour == nullptr || *no_colour == '\0'};
  if (winsize size{}; ioctl(descriptor, TIOCGWINSZ, &size) == 0) {
    if (size.ws_col > 0) screen.columns = size.ws_col;
    if (size.ws_row > 0) screen.rows = size.ws_row;
  }
  return screen;
}

std::string ProgressBar(double done) {
  done = done > 0 ? std::min(done, 1.0) : 0;
  return absl::StrFormat("[%-*s] %3d%%", kBarWidth,
                         std::string(static_cast<size_t>(done * kBarWidth), '#'),
                         static_cast<int>(done * 100));
}

void HandleInterrupts(void (*handler)(int)) {
  for (const int signal : {SIGINT, SIGTERM}) {
    struct sigaction action{};
    action.sa_handler = handler;
    action.sa_flags = SA_RESTART | SA_RESETHAND;
    sigaction(signal, &action, nullptr);
  }
}

}  // namespace

Terminal::Terminal(bool quiet)
    : quiet_(quiet),
      output_is_terminal_(isatty(STDOUT_FILENO) != 0),
      shows_progress_(!quiet && CanRedraw(STDERR_FILENO)) {}

absl::Status Terminal::Print(std::string_view text) {
  Redraw("");
  if (WriteAll(STDOUT_FILENO, text)) return absl::OkStatus();
  return absl::ErrnoToStatus(errno, "cannot write to standard output");
}

std::string Terminal::Displayable(std::string_view text) const {
  return output_is_terminal_ ? output::EscapeForTerminal(text) : std::string(text);
}

std::optional<Screen> Terminal::screen() const {
  if (!output_is_terminal_ || !CanRedraw(STDOUT_FILENO)) return std::nullopt;
  return ScreenAt(STDOUT_FILENO);
}

void Terminal::Redraw(std::string lines) {
  const std::lock_guard lock(mutex_);
  ClearLocked();
  // A line that wrapped would be left behind by the next erasure, so wrapping is off meanwhile.
  if (!lines.empty()) lines = absl::StrCat("\x1b[?7l", lines, "\x1b[?7h");
  WriteAll(STDOUT_FILENO, EraseFrame() + lines);
  frame_ = std::move(lines);
}

std::string Terminal::EraseFrame() const {
  if (frame_.empty()) return "";
  return absl::StrCat("\r\x1b[", std::ranges::count(frame_, '\n'), "A\x1b[J");
}

void Terminal::Figures(std::string_view line) {
  if (!quiet_) Tell("", line);
}

void Terminal::Note(std::string_view line) {
  if (!quiet_) Tell("subsieve: ", line);
}

void Terminal::Warn(std::string_view line) { Tell("subsieve: warning: ", line); }
void Terminal::Error(std::string_view line) { Tell("subsieve: ", line); }

void Terminal::Tell(std::string_view prefix, std::string_view line) {
  const std::lock_guard lock(mutex_);
  ClearLocked();
  WriteAll(STDOUT_FILENO, EraseFrame());
  WriteAll(STDERR_FILENO, std::string(prefix) + output::EscapeForTerminal(line) + '\n');
  WriteAll(STDOUT_FILENO, frame_);
}

void Terminal::BeginStage(std::string name) {
  const std::lock_guard lock(mutex_);
  stage_ = std::move(name);
  start_ = Clock::now();
}

void Terminal::ShowStage() {
  const std::lock_guard lock(mutex_);
  if (ProgressIsDue()) DrawProgress(stage_);
}

void Terminal::ShowProgress(uint64_t records, uint64_t bytes, std::optional<uint64_t> total_bytes) {
  const std::lock_guard lock(mutex_);
  if (bytes == 0 || !ProgressIsDue()) return;
  const double seconds = std::chrono::duration<double>(drawn_at_ - start_).count();
  std::string line = absl::StrCat(output::InBytes(bytes), ", ",
                                  output::InBytes(static_cast<uint64_t>(bytes / seconds)), "/s");
  if (records > 0) line = absl::StrCat(output::Counted(records, "record"), ", ", line);
  if (total_bytes) {
    const double done = std::min(1.0, static_cast<double>(bytes) / *total_bytes);
    // The time left comes first, since a narrow terminal cuts off the end.
    line = absl::StrFormat("%s  %.0f s left, %s", ProgressBar(done), seconds * (1 - done) / done,
                           line);
  }
  DrawProgress(stage_.empty() ? line : absl::StrCat(stage_, " ", line));
}

void Terminal::ShowSolving(double done) {
  const std::lock_guard lock(mutex_);
  if (ProgressIsDue()) DrawProgress("choosing " + ProgressBar(done));
}

bool Terminal::ProgressIsDue() {
  if (!shows_progress_ || !frame_.empty() || Clock::now() - drawn_at_ < kRedrawInterval)
    return false;
  drawn_at_ = Clock::now();
  return true;
}

void Terminal::DrawProgress(const std::string& line) {
  // A line that wrapped could not be erased.
  WriteAll(STDERR_FILENO, kEraseLine + line.substr(0, ScreenAt(STDERR_FILENO).columns - 1));
  progress_visible_ = true;
}

void Terminal::ClearProgress() {
  const std::lock_guard lock(mutex_);
  ClearLocked();
}

void Terminal::ClearLocked() {
  if (progress_visible_) WriteAll(STDERR_FILENO, kEraseLine);
  progress_visible_ = false;
}

void CatchInterrupts() { HandleInterrupts(OnInterrupt); }
void ReleaseInterrupts() { HandleInterrupts(SIG_DFL); }
bool Interrupted() { return interrupted; }

}  // namespace subsieve::cli
