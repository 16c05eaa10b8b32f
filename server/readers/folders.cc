// Finds the data files in folders, and checks that files can be read.

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <filesystem>
#include <set>
#include <system_error>

#include "absl/strings/ascii.h"
#include "server/readers/cells.h"
#include "server/readers/names.h"
#include "server/readers/reader.h"

namespace subsieve::readers {
namespace {

namespace fs = std::filesystem;

// What Spark, Hugging Face and people leave beside their shards.
bool DescribesData(const std::string& name) {
  constexpr auto kStems =
      std::to_array<std::string_view>({"readme", "license", "licence", "notice", "changelog",
                                       "manifest", "md5sums", "sha256sums", "checksums"});
  constexpr auto kNames = std::to_array<std::string_view>(
      {"dataset_info.json", "dataset_infos.json", "dataset_dict.json", "state.json",
       "metadata.json", "config.json", "schema.json", "thumbs.db", "desktop.ini"});
  constexpr auto kOtherExtensions =
      std::to_array<std::string_view>({".md", ".crc", ".md5", ".sha256", ".lock", ".py", ".ipynb",
                                       ".sh", ".yaml", ".yml", ".toml", ".png", ".jpg", ".pdf"});
  const fs::path lower = absl::AsciiStrToLower(name);
  return std::ranges::count(kStems, lower.stem().native()) > 0 ||
         std::ranges::count(kNames, lower.native()) > 0 ||
         std::ranges::count(kOtherExtensions, lower.extension().native()) > 0;
}

// Sorts as the name does, but with "part-2" before "part-10".
std::string SortKey(std::string_view name) {
  std::string key;
  while (!name.empty()) {
    const size_t length = std::min(name.find_first_not_of("0123456789"), name.size());
    std::string_view digits = name.substr(0, length);
    digits.remove_prefix(std::min(digits.find_first_not_of('0'), length));
    if (length == 0) {
      key += name[0];
    } else {
      key.append({'0', static_cast<char>(digits.size())}).append(digits);
    }
    name.remove_prefix(std::max<size_t>(length, 1));
  }
  return key;
}

struct Listing {
  std::vector<std::string> files;
  std::vector<std::string> passed_over;
  std::set<fs::path> visited;  // Links may lead to a folder twice, or in a circle.
};

absl::Status List(const fs::path& folder, Listing& listing) {
  std::error_code error;
  if (!listing.visited.insert(fs::canonical(folder, error)).second) return absl::OkStatus();
  std::set<std::pair<std::string, std::string>> names;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
       entry.increment(error)) {
    const std::string name = entry->path().filename();
    names.emplace(SortKey(name), name);
  }
  if (error) return absl::NotFoundError(folder.string() + ": cannot open: " + error.message());
  for (const auto& [key, name] : names) {
    if (name.starts_with('.')) continue;
    const fs::path path = folder / name;
    const fs::file_status status = fs::status(path, error);
    if (name.starts_with('_') || fs::is_other(status) ||
        (!fs::is_directory(status) && DescribesData(name))) {
      listing.passed_over.push_back(name);
    } else if (!fs::is_directory(status)) {
      listing.files.push_back(path);
    } else if (absl::Status listed = List(path, listing); !listed.ok()) {
      return listed;
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::vector<std::string>> ExpandFolders(const std::vector<std::string>& paths,
                                                       const Hooks& hooks) {
  std::vector<std::string> files;
  for (const std::string& path : paths) {
    if (std::error_code ignored; path == "-" || !fs::is_directory(path, ignored)) {
      files.push_back(path);
      continue;
    }
    Listing listing;
    if (absl::Status listed = List(path, listing); !listed.ok()) return listed;
    const std::string others =
        listing.passed_over.empty() ? "" : "; passed over " + ListNames(listing.passed_over);
    if (listing.files.empty()) {
      return absl::InvalidArgumentError(path + ": this is a folder without data files" + others +
                                        "; name the files to read");
    }
    if (hooks.tell) {
      const std::string first = Quote(fs::path(listing.files.front()).filename().native());
      const std::string last = Quote(fs::path(listing.files.back()).filename().native());
      hooks.tell(
          Severity::kNote,
          path + ": reading " + Count(listing.files.size(), "file") +
              (listing.files.size() > 1 ? " in order of name, from " + first + " to " : ", ") +
              last + others);
    }
    files.insert(files.end(), listing.files.begin(), listing.files.end());
  }
  return files;
}

absl::StatusOr<std::optional<uint64_t>> CheckFiles(const std::vector<std::string>& paths) {
  const absl::StatusOr<std::vector<std::string>> files = ExpandFolders(paths);
  if (!files.ok()) return files.status();
  uint64_t total = 0;
  bool known = true;
  for (const std::string& path : *files) {
    struct stat status{};
    if (path == "-" ? fstat(STDIN_FILENO, &status) != 0
                    : stat(path.c_str(), &status) != 0 || access(path.c_str(), R_OK) != 0) {
      return absl::NotFoundError(path + ": cannot open: " + std::generic_category().message(errno));
    }
    known = known && S_ISREG(status.st_mode);
    total += status.st_size;
  }
  return known ? std::optional(total) : std::nullopt;
}

}  // namespace subsieve::readers
