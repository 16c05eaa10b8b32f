#include "server/readers/edges.h"

#include <algorithm>
#include <array>
#include <tuple>
#include <utility>

#include "server/readers/cells.h"
#include "server/readers/matrix_market.h"
#include "server/readers/names.h"
#include "server/readers/remedy.h"
#include "server/readers/table_shape.h"

namespace subsieve::readers {
namespace {

// Stands for "target" where that end is only a token, and no vertex.
constexpr std::string_view kColumnLabel = "column";

bool IsComment(std::string_view line) { return line.starts_with('#') || line.starts_with('%'); }

// Spaces and tabs mix freely, unless tabs part names that have spaces in them.
char DetectEdgeDelimiter(std::string_view body) {
  const char delimiter = DetectDelimiter(body);
  const bool mixed = delimiter == '\t' &&
                     std::ranges::any_of(FirstLines(body, body.size()), [](std::string_view line) {
                       return line.find('\t') == std::string_view::npos &&
                              line.find(' ') != std::string_view::npos;
                     });
  const bool attributes = body.find(" {'") != std::string_view::npos;
  return delimiter == kNoDelimiter || mixed || attributes ? kAnySpaces : delimiter;
}

bool NamesEndpoint(std::string_view cell) {
  constexpr auto kWords =
      std::to_array<std::string_view>({"source", "target", "src", "dst", "from", "to", "node",
                                       "vertex", "fromnode", "tonode", "id"});
  std::string name = FoldName(cell);
  name.erase(name.find_last_not_of("12") + 1);
  if (name.size() > 2 && name.ends_with("id")) name.resize(name.size() - 2);
  return std::ranges::find(kWords, name) != kWords.end();
}

// Names that say so, or words above numbers.
bool StartsWithHeader(const std::vector<Row>& rows) {
  if (rows.empty() || rows[0].cells.size() < 2) return false;
  const std::vector<std::string_view>& first = rows[0].cells;
  const auto word_above_numbers = [&](size_t column) {
    return rows.size() > 1 && column < first.size() && !LooksLikeNumber(first[column]) &&
           std::all_of(
               rows.begin() + 1, rows.end(),
               [&](const Row& row) {
                 return column < row.cells.size() && LooksLikeNumber(row.cells[column]);
               });
  };
  if (word_above_numbers(0) && word_above_numbers(1)) return true;
  if (first.size() > 2 && !first[2].starts_with('{') &&
      (FoldName(first[2]) == "weight" || word_above_numbers(2))) {
    return true;
  }
  // Vertices that are called node1 and node2 are followed by more of their kind.
  const auto names_ends = [](const Row& row) {
    return row.cells.size() > 1 && NamesEndpoint(row.cells[0]) && NamesEndpoint(row.cells[1]);
  };
  return names_ends(rows[0]) && std::none_of(rows.begin() + 1, rows.end(), [&](const Row& row) {
           return row.cells[0] == first[0] || row.cells[0] == first[1];
         });
}

class EdgeParser final : public Parser {
 public:
  EdgeParser(const InputFile& input, TextCursor& cursor, std::string_view sample,
             std::optional<MatrixMarket> matrix)
      : cursor_(cursor),
        gathering_(GathersVertices(input.options)),
        matrix_(std::move(matrix)),
        mirrors_(gathering_ && input.options.directed && matrix_ && matrix_->symmetric()),
        rows_only_(gathering_ && input.options.job != Job::kSummarize && matrix_ &&
                   matrix_->rectangular()) {
    std::string body;
    for (const std::string_view line : FirstLines(sample, 200)) {
      if (!IsComment(line)) body.append(line).push_back('\n');
    }
    delimiter_ = ParseDelimiter(input.options.delimiter).value_or(DetectEdgeDelimiter(body));
    const std::vector<Row> rows = SplitRows(body, {delimiter_, true}, body.size());
    decimal_ = DetectDecimalMark(input.options, rows, delimiter_);
    skip_first_ = !matrix_ && input.options.header.value_or(StartsWithHeader(rows));
    if (skip_first_ && !rows.empty() && !input.options.header) {
      input.Note("taking " + Quote(rows[0].text) + " as a header (--no-header if it is an edge)");
    }
    const auto wanted = [&](const char* label) {
      return std::ranges::count(input.options.labels, label) > 0;
    };
    wants_source_ = gathering_ || wanted("source");
    wants_target_ = gathering_ || wanted("target");
    wants_ends_ = !gathering_ && wanted("end");
  }

  absl::StatusOr<bool> Next(Record& record) override {
    if (mirror_weight_) {
      std::swap(labels_[0].value, labels_[1].value);
      record.line = row_.line;
      record.element = {.score = std::exchange(mirror_weight_, std::nullopt), .labels = labels_};
      return true;
    }
    do {
      record.line = cursor_.next_line();
      absl::StatusOr<bool> found = cursor_.NextRow({delimiter_, true}, row_);
      if (found.ok() && !*found && matrix_ && cursor_.stream().complete()) {
        if (absl::Status whole = matrix_->CheckCount(); !whole.ok()) return whole;
      }
      if (!found.ok() || !*found) return found;
    } while (row_.blank() || IsComment(Trim(row_.text)) || std::exchange(skip_first_, false));
    std::vector<std::string_view>& cells = row_.cells;
    if (matrix_) {
      if (absl::Status entry = matrix_->TakeEntry(cells); !entry.ok()) return entry;
    }
    if (cells.size() < 2 || cells[0].empty() || cells[1].empty()) {
      return absl::InvalidArgumentError(Quote(row_.text) +
                                        " is not an edge: SOURCE TARGET [WEIGHT]");
    }
    const std::string_view weight = WeightCell();
    record.element.score = weight.empty() ? 1 : ParseNumber(weight, decimal_);
    if (!record.element.score) return Within("weight", ExplainBadNumber(weight));
    if (gathering_ && *record.element.score < 0) {
      return absl::InvalidArgumentError("weight: " + Quote(weight) + " is negative");
    }
    labels_.clear();
    if (wants_source_) labels_.push_back({"source", cells[0]});
    if (wants_target_) labels_.push_back({rows_only_ ? kColumnLabel : "target", cells[1]});
    if (wants_ends_) labels_.insert(labels_.end(), {{"end", cells[0]}, {"end", cells[1]}});
    record.element.labels = labels_;
    record.original = row_.text;
    if (mirrors_) mirror_weight_ = record.element.score;
    return true;
  }

 private:
  std::string_view WeightCell() const {
    if (row_.cells.size() < 3) return "";
    if (!row_.cells[2].starts_with('{')) return row_.cells[2];
    // NetworkX writes a dictionary of attributes.
    constexpr std::string_view kKey = "'weight':";
    const size_t key = row_.text.find(kKey);
    if (key == std::string_view::npos) return "";
    const std::string_view rest = row_.text.substr(key + kKey.size());
    return Trim(rest.substr(0, rest.find_first_of(",}")));
  }

  TextCursor& cursor_;
  bool gathering_;
  std::optional<MatrixMarket> matrix_;
  bool mirrors_;                         // Each entry also stands for the opposite edge.
  bool rows_only_;                       // The rows are the records, and the columns their tokens.
  std::optional<double> mirror_weight_;  // Set while that edge is still to come.
  char delimiter_ = kAnySpaces;
  DecimalMark decimal_ = DecimalMark::kPoint;
  bool skip_first_ = false;
  bool wants_source_ = false;
  bool wants_target_ = false;
  bool wants_ends_ = false;
  Row row_;
  std::vector<LabelView> labels_;
};

}  // namespace

bool GathersVertices(const Options& options) {
  return options.objectives.empty() ? options.labels.empty() : NeedsOf(options).neighbors;
}

ParserOr OpenEdges(const InputFile& input, TextCursor& cursor, std::string_view sample) {
  absl::Status status = GathersVertices(input.options)
                            ? RefuseColumns(input, "the vertices of an edge list")
                            : RefuseColumns(input, "an edge list", {"end", "source", "target"});
  if (!status.ok()) return status;
  std::optional<MatrixMarket> matrix;
  if (MatrixMarket::HasBanner(sample)) {
    absl::StatusOr<MatrixMarket> read = MatrixMarket::ReadHead(cursor);
    if (!read.ok()) return read.status();
    matrix = *std::move(read);
    if (matrix->rectangular() && input.options.job == Job::kSummarize) {
      input.Note(
          R"(the matrix is not square, so its columns are vertices of their own: "c1", ...)");
    }
    sample = cursor.LookAhead();
  }
  return std::make_unique<EdgeParser>(input, cursor, sample, std::move(matrix));
}

uint32_t Graph::Intern(std::string_view name, const Record& edge) {
  if (const auto known = numbers_.find(name); known != numbers_.end()) return known->second;
  vertices_.push_back({std::string(name), edge.file, edge.line});
  return numbers_[vertices_.back().name] = vertices_.size() - 1;
}

void Graph::AddEdge(const Record& edge) {
  const uint32_t from = Intern(edge.element.labels[0].value, edge);
  const uint32_t to = Intern(edge.element.labels[1].value, edge);
  if (from == to) return;  // A loop crosses no cut.
  const double weight = edge.element.score.value_or(1);
  weighted_ = weighted_ || weight != 1;
  arcs_.push_back({from, to, weight});
  vertices_[to].only_token = edge.element.labels[1].name == kColumnLabel;
  if (!directed_ && !vertices_[to].only_token) arcs_.push_back({to, from, weight});
}

bool Graph::NextVertex(Record& record) {
  while (next_vertex_ < vertices_.size() && vertices_[next_vertex_].only_token) ++next_vertex_;
  if (next_vertex_ == vertices_.size()) return false;
  if (!numbers_.empty()) {
    numbers_ = decltype(numbers_)();
    std::ranges::sort(arcs_, {}, [](const Arc& a) { return std::tuple(a.from, a.to, -a.weight); });
  }
  names_.clear();
  weights_.clear();
  for (; !arcs_.empty() && arcs_.front().from == next_vertex_; arcs_.pop_front()) {
    const std::string& name = vertices_[arcs_.front().to].name;
    if (!names_.empty() && names_.back().data() == name.data()) continue;
    names_.emplace_back(name);
    if (weighted_) weights_.push_back(arcs_.front().weight);
  }
  const Vertex& vertex = vertices_[next_vertex_++];
  record = {.original = vertex.name, .file = vertex.file, .line = vertex.line};
  record.element.id = vertex.name;
  (as_tokens_ ? record.element.tokens : record.element.neighbors) = {names_, weights_};
  return true;
}

}  // namespace subsieve::readers
