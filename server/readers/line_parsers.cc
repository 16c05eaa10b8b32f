// The formats with one unnamed record a line: text, LIBSVM and baskets.

#include <algorithm>

#include "absl/strings/ascii.h"
#include "server/readers/cells.h"
#include "server/readers/parser.h"

namespace subsieve::readers {
namespace {

class TextParser final : public Parser {
 public:
  explicit TextParser(TextCursor& cursor) : cursor_(cursor) {}

  absl::StatusOr<bool> Next(Record& record) override {
    do {
      record.line = cursor_.next_line();
      absl::StatusOr<bool> found = cursor_.NextLine(record.original);
      if (!found.ok() || !*found) return found;
    } while (Trim(record.original).empty());
    record.element.text = record.original;
    return true;
  }

 private:
  TextCursor& cursor_;
};

std::string_view ConsumeUntil(std::string_view& text, std::string_view separators) {
  const std::string_view part = text.substr(0, text.find_first_of(separators));
  text.remove_prefix(std::min(text.find_first_not_of(separators, part.size()), text.size()));
  return part;
}

// LABEL[,LABEL...] [qid:N] INDEX:VALUE ... [# comment]
class LibsvmParser final : public Parser {
 public:
  LibsvmParser(const Options& options, TextCursor& cursor)
      : cursor_(cursor),
        wants_label_(std::ranges::count(options.labels, "label") > 0),
        wants_query_(std::ranges::count(options.labels, "qid") > 0) {}

  absl::StatusOr<bool> Next(Record& record) override {
    std::string_view rest;
    while (rest.empty()) {
      record.line = cursor_.next_line();
      absl::StatusOr<bool> found = cursor_.NextLine(record.original);
      if (!found.ok() || !*found) return found;
      rest = Trim(record.original.substr(0, record.original.find('#')));
    }
    names_.clear();
    weights_.clear();
    labels_.clear();
    if (rest.find(':') >= rest.find_first_of(" \t")) {
      std::string_view targets = ConsumeUntil(rest, " \t");
      record.element.score = ParsePlainNumber(targets);
      while (wants_label_ && !targets.empty()) {
        std::string_view target = ConsumeUntil(targets, ",");
        if (target.starts_with('+')) target.remove_prefix(1);
        labels_.push_back({"label", target});
      }
    }
    while (!rest.empty()) {
      if (absl::Status status = AddPair(ConsumeUntil(rest, " \t")); !status.ok()) return status;
    }
    record.element.tokens = {names_, weights_};
    record.element.labels = labels_;
    return true;
  }

 private:
  absl::Status AddPair(std::string_view pair) {
    std::string_view value = pair;
    const std::string_view index = ConsumeUntil(value, ":");
    if (index == "qid") {
      if (wants_query_) labels_.push_back({"qid", value});
      return absl::OkStatus();
    }
    const std::optional<double> weight = ParsePlainNumber(value);
    if (!weight || index.empty() || !std::ranges::all_of(index, absl::ascii_isdigit)) {
      return absl::InvalidArgumentError(Quote(pair) + " is not INDEX:VALUE");
    }
    if (*weight != 0) {
      names_.push_back(index);
      weights_.push_back(*weight);
    }
    return absl::OkStatus();
  }

  TextCursor& cursor_;
  bool wants_label_;
  bool wants_query_;
  std::vector<std::string_view> names_;
  std::vector<double> weights_;
  std::vector<LabelView> labels_;
};

class BasketParser final : public Parser {
 public:
  BasketParser(TextCursor& cursor, char delimiter) : cursor_(cursor), delimiter_(delimiter) {}

  absl::StatusOr<bool> Next(Record& record) override {
    do {
      record.line = cursor_.next_line();
      absl::StatusOr<bool> found = cursor_.NextRow({delimiter_, true}, row_);
      if (!found.ok() || !*found) return found;
      std::erase(row_.cells, "");
    } while (row_.cells.empty());
    std::ranges::sort(row_.cells);
    row_.cells.erase(std::unique(row_.cells.begin(), row_.cells.end()), row_.cells.end());
    record.original = row_.text;
    record.element.tokens = {.names = row_.cells};
    return true;
  }

 private:
  TextCursor& cursor_;
  char delimiter_;
  Row row_;
};

}  // namespace

ParserOr OpenText(const InputFile& input, TextCursor& cursor) {
  if (absl::Status status = RefuseColumns(input, "lines of text"); !status.ok()) return status;
  return std::make_unique<TextParser>(cursor);
}

ParserOr OpenLibsvm(const InputFile& input, TextCursor& cursor) {
  if (absl::Status status = RefuseColumns(input, "LIBSVM", {"label", "qid"}); !status.ok()) {
    return status;
  }
  return std::make_unique<LibsvmParser>(input.options, cursor);
}

ParserOr OpenBaskets(const InputFile& input, TextCursor& cursor, std::string_view sample) {
  if (absl::Status status = RefuseColumns(input, "baskets"); !status.ok()) return status;
  char commonest = kAnySpaces;
  std::ptrdiff_t most = 0;
  for (const char candidate : {'\t', ';', '|', ','}) {
    if (const auto count = std::ranges::count(sample, candidate); count > most) {
      most = count;
      commonest = candidate;
    }
  }
  return std::make_unique<BasketParser>(
      cursor, ParseDelimiter(input.options.delimiter).value_or(commonest));
}

}  // namespace subsieve::readers
