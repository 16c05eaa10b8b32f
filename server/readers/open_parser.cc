#include "server/readers/open_parser.h"

#include <algorithm>
#include <utility>

#include "server/readers/cells.h"
#include "server/readers/decode.h"
#include "server/readers/detect.h"
#include "server/readers/edges.h"
#include "server/readers/header_search.h"
#include "server/readers/log_records.h"
#include "server/readers/names.h"
#include "server/readers/table_shape.h"

namespace subsieve::readers {
namespace {

// The jobs estimate scales from a number of records, however many empty rows lie between them.
size_t LinesAhead(const Options& options) {
  return options.job == Job::kSummarize ? 10'000 : 3 * kRecordsForScales;
}

// Beside a table that is compared by its text, a companion may be just lines of such text.
bool IsCompanionOfLines(const InputFile& input, std::string_view sample) {
  if (!input.companion || FormatOfExtension(input.file) != "auto" ||
      !input.options.vector.empty()) {
    return false;
  }
  const std::optional<Meaning>& meaning = input.agreement.meaning;
  const std::vector<std::string>& names =
      meaning && meaning->kind == Meaning::Kind::kText ? meaning->fields : input.options.text;
  // A column that goes by its number leaves no trace in a header.
  if (names.empty() || std::ranges::any_of(names, LooksLikeNumber)) return false;
  for (const Row& row : SplitRows(sample, {DetectDelimiter(sample)}, kTopRows)) {
    for (const std::string_view cell : row.cells) {
      if (!MatchName(names, cell).empty()) return false;
    }
  }
  return true;
}

ParserOr OpenTextParser(Layers& layers) {
  const InputFile& input = layers.input;
  layers.stream = Decode(std::move(layers.stream), input.options.encoding,
                         [&input](const std::string& message) { input.Warn(message); });
  TextCursor& cursor = layers.cursor.emplace(*layers.stream, LinesAhead(input.options));
  for (uint64_t line = 0; line < input.options.skip_lines; ++line) {
    if (std::string_view skipped; !cursor.NextLine(skipped).value_or(true)) break;
  }
  std::string& format = layers.format;
  const bool json = format == "jsonl" || format == "json";
  const bool looks_ahead =
      json ? SurveysJson(input.options) : format != "text" && format != "libsvm";
  const std::string_view sample = looks_ahead ? cursor.LookAhead() : "";
  if (format == "auto") {
    format = DetectTextFormat(input.file, sample, input.options);
    if (format != FormatOfExtension(input.file) &&
        (format == "libsvm" || format == "baskets" || format == "edges")) {
      input.Note("reading it as " + format + " (see --format)");
    }
  }
  if (format == "csv" && IsCompanionOfLines(input, sample)) format = "text";
  // An empty file lacks no column, whatever the flags ask for.
  if (layers.stream->finished() && Trim(layers.stream->data()).empty()) {
    format = "text";
    layers.has_content = false;
    return std::make_unique<EmptyParser>();
  }
  if (input.options.job == Job::kLogs &&
      (format == "jsonl" || (format == "text" && !NamesColumns(input.options)))) {
    return OpenLog(input, cursor, sample);
  }
  if (format == "text") return OpenText(input, cursor);
  if (format == "jsonl") return OpenJsonLines(input, cursor, sample);
  if (format == "json") return OpenJson(input, cursor, sample);
  if (format == "libsvm") return OpenLibsvm(input, cursor);
  if (format == "baskets") return OpenBaskets(input, cursor, sample);
  if (format == "edges") return OpenEdges(input, cursor, sample);
  format = "csv";
  return OpenTable(input, cursor, sample);
}

}  // namespace

ParserOr OpenParser(Layers& layers, uint64_t& bytes_read) {
  const InputFile& input = layers.input;
  layers.has_content = !PeekSignature(*layers.stream).empty();
  layers.format = input.options.format;
  if (input.companion && FormatOfExtension(input.file) != "auto") layers.format = "auto";
  // A zip archive's first name tells whether it is an .npz.
  constexpr size_t kZipHeadBytes = 512;
  if (layers.stream->data().starts_with("PK\x03\x04")) layers.stream->Require(kZipHeadBytes);
  const std::string_view start = layers.stream->data();
  if (layers.format == "auto" && (input.options.encoding.empty() ||
                                  start.starts_with("\x93NUMPY") || start.starts_with("PK\x03"))) {
    absl::StatusOr<std::string> binary = DetectBinaryFormat(input.file, start);
    if (!binary.ok()) return binary.status();
    layers.format = *std::move(binary);
  }
  if (layers.format == "npy") return OpenNpy(input, *layers.stream);
  if (layers.format == "npz") return OpenNpz(input, *layers.stream, bytes_read);
  if (layers.format == "fvecs") return OpenFvecs(input, *layers.stream);
  return OpenTextParser(layers);
}

}  // namespace subsieve::readers
