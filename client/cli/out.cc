#include "client/cli/out.h"

#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "client/cli/files.h"
#include "client/cli/npy_rows.h"
#include "client/cli/usage.h"
#include "server/output/escape.h"
#include "server/output/origin.h"
#include "server/output/text.h"
#include "server/readers/arrow.h"
#include "server/readers/fields.h"

namespace subsieve::cli {
namespace {

enum class OutFormat : uint8_t { kNpy, kCsv, kTsv, kJsonLines, kJson, kAsRead, kArrow };

std::optional<OutFormat> OutFormatOf(const std::string& path) {
  using enum OutFormat;
  if (readers::NamesArrowFile(path)) return kArrow;
  const std::map<std::string, OutFormat> formats = {
      {".npy", kNpy},          {".csv", kCsv},   {".tsv", kTsv},    {".jsonl", kJsonLines},
      {".ndjson", kJsonLines}, {".json", kJson}, {".txt", kAsRead}, {".log", kAsRead},
      {".libsvm", kAsRead},    {".svm", kAsRead}};
  const auto found =
      formats.find(absl::AsciiStrToLower(std::filesystem::path(path).extension().string()));
  return found == formats.end() ? std::nullopt : std::optional(found->second);
}

// A row of a binary file has no text to hand back.
bool IsBareVector(const v1::ChosenElement& chosen) {
  const v1::Element& element = chosen.element();
  return element.payload().empty() && !element.has_text() && !element.vector().empty();
}

std::string JoinNumbers(const std::vector<float>& numbers, const char* separator) {
  return absl::StrJoin(numbers, separator, [](std::string* text, float number) {
    char digits[32];
    text->append(digits, std::to_chars(std::begin(digits), std::end(digits), number).ptr);
  });
}

class RecordWriter {
 public:
  RecordWriter(const v1::Summary& summary, const Source& source, const readers::Reader& reader)
      : chosen_(summary.elements()), source_(source), reader_(reader) {}

  absl::Status Write(OutFormat format, const std::string& path) const {
    OutputFile file(path);
    if (format == OutFormat::kNpy) {
      if (absl::Status written = WriteNpy(file); !written.ok()) return written;
    } else if (format == OutFormat::kCsv || format == OutFormat::kTsv) {
      WriteTable(format == OutFormat::kCsv ? ',' : '\t', file);
    } else if (format == OutFormat::kAsRead) {
      WriteAsRead(file);
    } else {
      WriteJson(/*as_array=*/format == OutFormat::kJson, file);
    }
    return file.Commit();
  }

  // The format among .npy, .csv and .jsonl that loses least of these records.
  const char* NearestExtension() const {
    if (!chosen_.empty() && std::ranges::all_of(chosen_, IsBareVector)) return ".npy";
    return chosen_.empty() && !reader_.header().empty() ? ".csv" : ".jsonl";
  }

 private:
  std::vector<float> VectorOf(const v1::ChosenElement& chosen) const {
    const v1::Element& element = chosen.element();
    const std::vector<float> vector(element.vector().begin(), element.vector().end());
    return reader_.UnscaledVector(element.payload(), vector);
  }

  std::vector<readers::Field> FieldsOf(const v1::ChosenElement& chosen) const {
    if (!IsBareVector(chosen)) return reader_.FieldsOf(output::RecordText(chosen));
    const std::string list = absl::StrCat("[", JoinNumbers(VectorOf(chosen), ", "), "]");
    return {{"vector", list, list}};
  }

  absl::Status WriteNpy(OutputFile& file) const {
    std::vector<NpyRow> rows;
    for (const v1::ChosenElement& chosen : chosen_) {
      const std::optional<output::Origin> origin = output::OriginOf(chosen.element());
      if (origin) rows.push_back({source_.PathOf(origin->file), origin->line - 1});
    }
    if (std::cmp_equal(rows.size(), chosen_.size()) && CopyNpyRows(rows, file)) return {};

    const int width = chosen_.empty() ? 0 : chosen_[0].element().vector_size();
    WriteFloatHeader(chosen_.size(), width, file);
    for (const v1::ChosenElement& chosen : chosen_) {
      if (width == 0 || chosen.element().vector_size() != width) {
        return absl::InvalidArgumentError(
            "--out: the chosen records are not vectors of one length; name a .csv or .jsonl file");
      }
      const std::vector<float> vector = VectorOf(chosen);
      file.Write({reinterpret_cast<const char*>(vector.data()), vector.size() * sizeof(float)});
    }
    return absl::OkStatus();
  }

  void WriteAsRead(OutputFile& file) const {
    if (!reader_.header().empty()) file.Write(std::string(reader_.header()) + '\n');
    for (const v1::ChosenElement& chosen : chosen_) {
      file.Write(IsBareVector(chosen) ? JoinNumbers(VectorOf(chosen), " ")
                                      : output::RecordText(chosen));
      file.Write("\n");
    }
  }

  std::string JsonOf(const v1::ChosenElement& chosen) const {
    std::string text = output::RecordText(chosen);
    if (reader_.format() == "jsonl" && (text.ends_with('}') || text.ends_with(']'))) return text;
    const auto member = [](std::string* json, const readers::Field& field) {
      absl::StrAppend(json, output::JsonString(field.name), ": ", field.json);
    };
    return absl::StrCat("{", absl::StrJoin(FieldsOf(chosen), ", ", member), "}");
  }

  void WriteJson(bool as_array, OutputFile& file) const {
    if (as_array) file.Write("[\n");
    for (int i = 0; i < chosen_.size(); ++i) {
      file.Write(JsonOf(chosen_[i]));
      file.Write(as_array && i + 1 < chosen_.size() ? ",\n" : "\n");
    }
    if (as_array) file.Write("]\n");
  }

  static void WriteRow(std::vector<std::string> cells, size_t width, char delimiter,
                       OutputFile& file) {
    cells.resize(width);
    std::string row;
    for (const std::string& cell : cells) {
      if (&cell != cells.data()) row += delimiter;
      readers::AppendCell(cell, delimiter, row);
    }
    // An empty line would be no row at all.
    file.Write(row.empty() ? "\"\"\n" : row + '\n');
  }

  void WriteTable(char delimiter, OutputFile& file) const {
    if (!chosen_.empty() && std::ranges::all_of(chosen_, IsBareVector)) {
      for (const v1::ChosenElement& chosen : chosen_) {
        file.Write(JoinNumbers(VectorOf(chosen), std::string(1, delimiter).c_str()) + '\n');
      }
      return;
    }
    // A column is known by its name and by how many before it in the record have that name too.
    std::map<std::pair<std::string, int>, size_t> columns;
    std::vector<std::string> names;
    const auto place = [&](std::vector<readers::Field> fields) {
      std::map<std::string, int> uses;
      std::vector<std::string> cells;
      for (readers::Field& field : fields) {
        const auto [column, added] =
            columns.try_emplace({field.name, uses[field.name]++}, names.size());
        if (added) names.push_back(field.name);
        cells.resize(names.size());
        cells[column->second] = std::move(field.text);
      }
      return cells;
    };
    if (!reader_.header().empty()) place(reader_.FieldsOf(reader_.header()));
    std::vector<std::vector<std::string>> rows;
    for (const v1::ChosenElement& chosen : chosen_) rows.push_back(place(FieldsOf(chosen)));

    const bool had_no_header = reader_.format() == "csv" && reader_.header().empty();
    if (!had_no_header && !names.empty()) WriteRow(names, names.size(), delimiter, file);
    for (auto& row : rows) WriteRow(std::move(row), names.size(), delimiter, file);
  }

  const google::protobuf::RepeatedPtrField<v1::ChosenElement>& chosen_;
  const Source& source_;
  const readers::Reader& reader_;
};

absl::Status WriteArrow(const RecordWriter& writer, const std::string& path) {
  const std::string plain = std::filesystem::path(path).replace_filename(
      absl::StrCat(".subsieve-", getpid(), writer.NearestExtension()));
  absl::Status status = writer.Write(OutFormatOf(plain).value_or(OutFormat::kJsonLines), plain);
  if (status.ok()) status = readers::ConvertToArrow(plain, path);
  unlink(plain.c_str());
  return status;
}

}  // namespace

absl::Status CheckOutFormat(const std::string& path) {
  if (path.empty()) return absl::OkStatus();
  const std::optional<OutFormat> format = OutFormatOf(path);
  if (!format) {
    return BadUsage("--out ", path,
                    ": end the name in .npy, .csv, .tsv, .jsonl, .json, .parquet, .arrow or .txt",
                    path == "json" || path == "text" ? "; did you mean --output?" : "");
  }
  return format == OutFormat::kArrow ? readers::CheckArrowHelper() : absl::OkStatus();
}

absl::Status CheckOutHolds(const std::string& path, const Source& source,
                           const readers::Record& record) {
  if (OutFormatOf(path) == OutFormat::kJson &&
      std::ranges::any_of(source.Files(), readers::IsArrowFile)) {
    return BadUsage("--out ", path,
                    ": rows of Parquet and Arrow go to JSON Lines; name a .jsonl file");
  }
  const ElementView& element = record.element;
  if (OutFormatOf(path) != OutFormat::kNpy || !element.vector.empty() || !element.defect.empty()) {
    return absl::OkStatus();
  }
  return BadUsage("--out ", path, " holds only vectors, and ", std::string(record.file), ":",
                  record.line, " has none; name a .csv or .jsonl file, or pass --vector");
}

absl::Status WriteOut(const std::string& path, const v1::Summary& summary, const Source& source,
                      const readers::Reader& reader) {
  using enum OutFormat;
  const OutFormat format = OutFormatOf(path).value_or(kAsRead);
  const std::vector<std::string> files = source.Files();
  // Only pyarrow can keep every column with its type.
  if (format != kNpy && format != kAsRead && std::ranges::all_of(files, readers::IsArrowFile)) {
    std::vector<uint64_t> positions;
    for (const v1::ChosenElement& chosen : summary.elements())
      positions.push_back(chosen.position());
    return readers::CopyArrowRows(files, positions, path);
  }
  const RecordWriter writer(summary, source, reader);
  return format == kArrow ? WriteArrow(writer, path) : writer.Write(format, path);
}

}  // namespace subsieve::cli
