// What the parsers of all formats have in common.

#ifndef SUBSIEVE_SERVER_READERS_PARSER_H_
#define SUBSIEVE_SERVER_READERS_PARSER_H_

#include <array>
#include <initializer_list>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "server/readers/cells.h"
#include "server/readers/meaning.h"
#include "server/readers/reader.h"
#include "server/readers/rows.h"
#include "server/readers/scales.h"
#include "server/readers/stream.h"

namespace subsieve::readers {

// What the job, or the objectives that the user named, will read.
struct Needs {
  bool vector = false;
  bool similarity = false;  // Of vectors, and no other use of them.
  bool tokens = false;
  bool neighbors = false;
  bool score = false;
  bool non_negative = false;
  bool probabilities = false;
};

// With the labels sorted, and the job that its objective stands for. Parsers take only such
// options.
Options Settled(Options options);

// Under any job but Job::kSummarize, Settled clears the objectives.
Needs NeedsOf(const Options& options);

// Whether a column or field called `id` is the id without --id.
inline bool GuessesId(const Options& options) {
  return options.job == Job::kSummarize && !options.no_id;
}

// Whether a flag or a constraint names a column or field.
bool NamesColumns(const Options& options);

// Whether JSON is looked ahead in, to see which fields its records have.
inline bool SurveysJson(const Options& options) {
  return options.job == Job::kPick || options.job == Job::kRerank || !options.text.empty();
}

// What a search engine may call a hit's score, in order of preference. For the last, less is
// better.
inline constexpr std::array<std::string_view, 5> kScoreNames = {
    "score", "relevance_score", "relevance", "similarity", "distance"};

inline constexpr const char* kDistanceNote =
    "the score is minus the distance, so that nearer is better (see --score)";

// What the first file settles for all the others of one command.
struct Agreement {
  // Empty, once set, if vectors are taken as they are.
  std::optional<std::vector<ColumnScale>> scales;
  // The fields that the records are compared by, where the written rule chose them.
  std::optional<Meaning> meaning;
  // The first table's header line, and the names in it.
  std::string header;
  std::vector<std::string> column_names;
  char delimiter = ',';
  std::optional<bool> quotes;
  DecimalMark decimal = DecimalMark::kPoint;
  // Which of its columns hold numbers.
  std::vector<bool> numeric;
  // What one shard has noted, the others need not.
  std::set<std::string> notes;
};

// The file that a parser reads: its name, the options, and where its notes go. It outlives the
// parser.
struct InputFile {
  const Options& options;
  const Hooks& hooks;
  Agreement& agreement;
  std::string_view file;
  // A companion may lack any column that is not part of the vector or the text.
  bool companion = false;

  void Note(const std::string& message) const;
  void Warn(const std::string& message) const;
};

// Whether the written rule should take real text before all else: a later file follows the first.
TextWish TextWishOf(const InputFile& input);

class Parser {
 public:
  virtual ~Parser() = default;

  // Fills in a cleared record, but for its `file`. False at the end, also when
  // the stream failed. InvalidArgument gives the cause of a bad record at
  // `record.line`, and the next call goes on after it. Other errors are final.
  // Messages leave out the file's name.
  virtual absl::StatusOr<bool> Next(Record& record) = 0;

  // As Next, for a caller that only counts: the record may be left empty, and its faults unseen.
  virtual absl::StatusOr<bool> Skip(Record& record) { return Next(record); }

  // Whether its vectors have the agreed scales already.
  virtual bool applies_scales() const { return false; }

  // Called once, after the last record, to report what was counted.
  virtual void Finish() {}
};

// Having no rows, it leaves the scales to the next file if `is_table`.
class EmptyParser final : public Parser {
 public:
  explicit EmptyParser(bool is_table = false) : is_table_(is_table) {}
  absl::StatusOr<bool> Next(Record& /*record*/) override { return false; }
  bool applies_scales() const override { return is_table_; }

 private:
  bool is_table_;
};

using ParserOr = absl::StatusOr<std::unique_ptr<Parser>>;

// For a format without named columns, refuses the flags that name one, and any
// label but those it `offers`.
absl::Status RefuseColumns(const InputFile& input, std::string_view format,
                           std::initializer_list<std::string_view> offers = {});

// How many axes the array of a .npy stream has. Nothing is consumed.
absl::StatusOr<size_t> PeekNpyAxes(Stream& stream);

// Each parser borrows its stream or cursor. `sample` is the cursor's look-ahead.
ParserOr OpenNpy(const InputFile& input, Stream& stream);
// What it reads of the file is added to `bytes_read`.
ParserOr OpenNpz(const InputFile& input, Stream& stream, uint64_t& bytes_read);
ParserOr OpenFvecs(const InputFile& input, Stream& stream);
ParserOr OpenText(const InputFile& input, TextCursor& cursor);
ParserOr OpenLibsvm(const InputFile& input, TextCursor& cursor);
ParserOr OpenBaskets(const InputFile& input, TextCursor& cursor, std::string_view sample);
ParserOr OpenJsonLines(const InputFile& input, TextCursor& cursor, std::string_view sample);
ParserOr OpenJson(const InputFile& input, TextCursor& cursor, std::string_view sample);
ParserOr OpenTable(const InputFile& input, TextCursor& cursor, std::string_view sample);
// Of a Parquet or Arrow file. `format` becomes "csv" if its rows are printed as a flat table's, and
// otherwise "jsonl".
ParserOr OpenArrow(const InputFile& input, const std::string& path, uint64_t& bytes_read,
                   std::string& format);

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_PARSER_H_
