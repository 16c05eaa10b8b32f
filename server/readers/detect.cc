#include "server/readers/detect.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

#include "absl/strings/ascii.h"
#include "server/readers/decode.h"
#include "server/readers/json_element.h"
#include "server/readers/matrix_market.h"
#include "server/readers/names.h"
#include "server/readers/parser.h"
#include "server/readers/table_shape.h"

namespace subsieve::readers {
namespace {

using namespace std::string_view_literals;
using Pair = std::pair<std::string_view, std::string_view>;
using Lines = std::vector<std::string_view>;

constexpr size_t kSurveyLines = 200;
// The look-ahead may end within a line of this length.
constexpr size_t kLongFirstLine = size_t{1} << 20;

constexpr auto kExtensions = std::to_array<Pair>(
    {{".log", "text"},    {".csv", "csv"},         {".tsv", "csv"},        {".tab", "csv"},
     {".psv", "csv"},     {".jsonl", "jsonl"},     {".ndjson", "jsonl"},   {".json", "json"},
     {".npy", "npy"},     {".npz", "npz"},         {".fvecs", "fvecs"},    {".libsvm", "libsvm"},
     {".svm", "libsvm"},  {".svmlight", "libsvm"}, {".basket", "baskets"}, {".baskets", "baskets"},
     {".edges", "edges"}, {".edgelist", "edges"},  {".el", "edges"},       {".mtx", "edges"}});

constexpr auto kForeignSignatures = std::to_array<Pair>({
    {"PAR1\x15", "a Parquet file, which cannot be piped or compressed; name the plain file"},
    {"ARROW1\0"sv, "an Arrow file, which cannot be piped or compressed; name the plain file"},
    {"PK\x03\x04", "a zip archive, such as .xlsx; unpack it, or save it as CSV"},
    {"\xd0\xcf\x11\xe0", "an Office document; save it as CSV"},
    {"\x04\x22\x4d\x18", "compressed with LZ4; pipe it through lz4 -dc"},
    {"\x89HDF", "an HDF5 file; save the array as .npy"},
    {"SQLite format 3\0"sv, "an SQLite database; export a table as CSV"},
    {"%PDF-", "a PDF file; extract its text first"},
});

uint32_t LoadLength(std::string_view bytes) {
  uint32_t length = 0;
  std::memcpy(&length, bytes.data(), std::min(sizeof length, bytes.size()));
  return length;
}

// No text has two zero bytes so early, and each vector repeats the length.
bool LooksLikeFvecs(std::string_view start) {
  const size_t dimension = LoadLength(start);
  if (start.size() < 8 || dimension == 0 || dimension > 0xffff || dimension == 0xfeff) return false;
  const size_t next = (dimension + 1) * sizeof(float);
  return start.size() < next + sizeof(uint32_t) || LoadLength(start.substr(next)) == dimension;
}

// A zip archive whose first member is an array.
bool LooksLikeNpz(std::string_view start) {
  constexpr size_t kNameLengthAt = 26;
  constexpr size_t kNameAt = 30;
  return start.starts_with("PK\x03\x04") && start.size() > kNameAt &&
         start.substr(kNameAt, LoadLength(start.substr(kNameLengthAt, 2))).ends_with(".npy");
}

bool LooksBinary(std::string_view start) {
  if (!DetectEncoding(start).empty()) return false;
  start = start.substr(0, 1024);
  // NUL is left out, as a truncated log may start with a run of them.
  const size_t controls = std::ranges::count_if(
      start, [](char c) { return (c >= '\x01' && c <= '\x06') || (c >= '\x0e' && c <= '\x1a'); });
  return controls >= 8 && controls * 40 > start.size();
}

template <typename Predicate>
bool Most(const Lines& lines, Predicate holds) {
  return static_cast<size_t>(std::ranges::count_if(lines, holds)) * 2 > lines.size();
}

// `hint` is the extension's format.
std::optional<std::string> DetectJson(const Lines& lines, const std::string& hint) {
  const std::string_view first = lines[0];
  const bool named = hint == "json" || hint == "jsonl";
  const auto is_object = [](std::string_view line) {
    return line.starts_with('{') && Trim(line.substr(1)).starts_with('"') &&
           (line.ends_with('}') || line.ends_with("},"));
  };
  // On each line, a list of turns is one record, and a list of any other objects is many.
  if (first.starts_with('[') && (lines.size() > 1 || hint == "jsonl") &&
      IsJsonConversation(first)) {
    return "jsonl";
  }
  if (first.starts_with('[')) {
    const std::string_view inside = Trim(first.substr(1));
    const bool nests = inside.starts_with("{\"") || inside.starts_with("{ \"") || inside == "{" ||
                       inside == "[" ||
                       (inside.size() > 1 && inside[0] == '[' && hint != "text" &&
                        (inside[1] == '"' || inside[1] == '-' || absl::ascii_isdigit(inside[1])) &&
                        inside.find(',') < inside.find(']'));
    if (inside.empty() || inside == "]" || nests) return "json";
    if (IsValidJson(first) &&
        Most(lines, [](std::string_view line) { return line.ends_with(']'); })) {
      return lines.size() == 1 && inside.starts_with('"') && hint != "jsonl" ? "json" : "jsonl";
    }
  }
  if (Most(lines, is_object) || (is_object(first) && (named || lines.size() == 2))) return "jsonl";
  if (lines.size() == 1 && first.starts_with("{\"") && first.size() > kLongFirstLine) return "json";
  if (first == "{" && (named || (lines.size() > 1 && lines[1].starts_with('"')))) return "json";
  return named ? std::optional(hint) : std::nullopt;
}

bool IsLibsvmLine(std::string_view line) {
  Row row;
  if (!SplitRow(line.substr(0, line.find('#')), kAnySpaces, true, row) || row.cells.size() < 2) {
    return false;
  }
  const auto is_pair = [](std::string_view cell) {
    const std::string_view index = cell.substr(0, cell.find(':'));
    return index.size() < cell.size() && ParsePlainNumber(cell.substr(index.size() + 1)) &&
           (index == "qid" || ParsePlainNumber(index));
  };
  return ParsePlainNumber(row.cells[0].substr(0, row.cells[0].find(','))) &&
         std::all_of(row.cells.begin() + 1, row.cells.end(), is_pair);
}

// Lists of item numbers, of many lengths.
bool AreNumberBaskets(const Lines& lines) {
  const auto spaces = [](std::string_view line) { return std::ranges::count(line, ' '); };
  const auto middle = spaces(lines[lines.size() / 2]);
  const size_t alike = std::ranges::count(lines, middle, spaces);
  return lines.size() > 2 && alike * 4 < lines.size() * 3 &&
         std::ranges::all_of(lines, [](std::string_view line) {
           return line.find_first_not_of("0123456789 ") == std::string_view::npos &&
                  line.find("  ") == std::string_view::npos;
         });
}

bool AsksForEdges(const Options& options, std::string_view first_line) {
  if (NeedsOf(options).neighbors) return true;
  if (std::ranges::count(options.labels, "end") == 0) return false;
  Row row;
  SplitRow(first_line, DetectDelimiter(first_line), true, row);
  return std::ranges::count(row.cells, "end", FoldName) == 0;
}

bool AsksForColumns(const Options& options) {
  return NamesColumns(options) || options.quotes.has_value() || !options.delimiter.empty() ||
         !options.decimal.empty() || options.header.has_value() || !options.load_scales.empty() ||
         !options.save_scales.empty();
}

// Logs and prose hold commas too, so even rows are not enough.
bool LooksLikeTable(std::string_view sample, const Lines& lines) {
  const TableShape shape =
      FindTable(sample.substr(0, lines.back().data() + lines.back().size() - sample.data()), 1, {});
  const size_t fitting =
      std::ranges::count_if(shape.rows, [&](const Row& row) { return shape.Fits(row); });
  if (fitting == 0 || fitting + 1 + (shape.rows.size() / 20) < shape.rows.size() ||
      shape.title.size() > shape.rows.size()) {
    return false;
  }
  const size_t width = shape.names.size();
  const size_t numeric = shape.CountNumberColumns();
  if (numeric == width || (numeric >= 2 && numeric * 2 > width)) return true;
  if (!shape.header || width < 2) return false;
  if (numeric > 0) return true;
  return shape.title.empty() && fitting == shape.rows.size() && fitting >= 2 &&
         std::ranges::all_of(shape.header->cells,
                             [](std::string_view name) {
                               return name.find_first_of(" :=[/") == std::string_view::npos;
                             }) &&
         shape.header->text.find(", ") == std::string_view::npos;
}

}  // namespace

std::string FormatOfExtension(std::string_view path) {
  std::string name = absl::AsciiStrToLower({path.data(), path.size()});
  for (const char* compression : {".gz", ".zst", ".zstd", ".bz2", ".xz"}) {
    if (name.ends_with(compression)) name.resize(name.rfind('.'));
  }
  // A rotated log: app.log.1
  name.erase(name.find_last_not_of(".0123456789") + 1);
  for (const auto& [extension, format] : kExtensions) {
    if (name.ends_with(extension)) return std::string(format);
  }
  return "auto";
}

absl::StatusOr<std::string> DetectBinaryFormat(std::string_view path, std::string_view start) {
  const auto refuse = [](std::string_view what) {
    return absl::FailedPreconditionError("this is " + std::string(what));
  };
  if (start.starts_with("\x93NUMPY")) return "npy";
  if (LooksLikeNpz(start) || (FormatOfExtension(path) == "npz" && !start.empty())) return "npz";
  for (const auto& [signature, what] : kForeignSignatures) {
    if (start.starts_with(signature)) return refuse(what);
  }
  if (constexpr size_t kTarMarkAt = 257; start.size() > kTarMarkAt &&
                                         start.substr(kTarMarkAt).starts_with("ustar") &&
                                         start[kTarMarkAt - 1] == '\0') {
    return refuse("a tar archive; unpack it, or pipe it through tar -xO");
  }
  if (path.ends_with(".ivecs") || path.ends_with(".bvecs")) {
    return refuse("not float32, as .fvecs is; save the array as .npy");
  }
  if (FormatOfExtension(path) == "fvecs" || LooksLikeFvecs(start)) return "fvecs";
  if (FormatOfExtension(path) == "npy" && !start.empty()) {
    return refuse("not a .npy file, despite its name; name its format with --format");
  }
  if (LooksBinary(start)) {
    return refuse("binary data of no known format; if it is text, pass --format or --encoding");
  }
  return "auto";
}

std::string DetectTextFormat(std::string_view path, std::string_view sample,
                             const Options& options) {
  std::string hint = FormatOfExtension(path);
  if (hint == "libsvm" || hint == "baskets" || hint == "edges") return hint;
  Lines lines = FirstLines(sample, kSurveyLines);
  std::erase_if(lines, [](std::string_view line) {
    return line.starts_with('#') || line.starts_with("//") || IsCodeFence(line);
  });
  if (lines.empty()) return hint == "csv" || hint == "json" || hint == "jsonl" ? hint : "text";
  // In a log, an object over several lines is one record among others, and no document.
  if (options.job == Job::kLogs && hint == "text" && Trim(lines[0]) == "{" &&
      !AsksForColumns(options))
    return hint;
  if (std::optional<std::string> json = DetectJson(lines, hint)) return *json;
  if (hint == "text") return hint;
  if (MatrixMarket::HasBanner(sample) || AsksForEdges(options, lines[0])) return "edges";
  if (hint == "csv") return hint;
  // A log may be all numbers, or have even commas.
  if (options.job == Job::kLogs && !AsksForColumns(options)) return "text";
  if (Most(lines, IsLibsvmLine)) return "libsvm";
  if (AsksForColumns(options)) return "csv";
  if (sample.find("# FromNodeId") != std::string_view::npos) return "edges";  // SNAP's header.
  if (AreNumberBaskets(lines)) return "baskets";
  return LooksLikeTable(sample, lines) ? "csv" : "text";
}

}  // namespace subsieve::readers
