#include "core/neighbors/sparse_space.h"

#include <algorithm>
#include <cmath>

#include "core/base/key_map.h"
#include "core/model/tokens.h"
#include "core/neighbors/sparse_index.h"
#include "core/problem/pick_constants.h"

namespace subsieve::internal {
namespace {

// The first few characters of a word. Empty if the word is no longer than that.
std::string_view Stem(std::string_view word) {
  size_t characters = 0;
  for (size_t i = 0; i < word.size(); ++i) {
    const bool starts_character = (static_cast<uint8_t>(word[i]) & 0xC0U) != 0x80U;
    if (starts_character && characters++ == picking::kStemLength) return word.substr(0, i);
  }
  return {};
}

// Reads an element's terms: its tokens, and under `with_stems` the stems of the words of a text.
class TermReader {
 public:
  explicit TermReader(bool with_stems) : with_stems_(with_stems) {}

  const Tokens& Read(const ElementView& element) {
    WeightedNamesView list = *element.tokens;
    if (with_stems_ && element.text && list.weights.empty()) {
      names_.assign(list.names.begin(), list.names.end());
      for (const std::string_view word : list.names) {
        if (const std::string_view stem = Stem(word); !stem.empty()) names_.push_back(stem);
      }
      list.names = names_;
    }
    tokens_.Assign(list);
    return tokens_;
  }

 private:
  bool with_stems_;
  std::vector<std::string_view> names_;
  Tokens tokens_;
};

class SparseSpace final : public Space {
 public:
  explicit SparseSpace(const ProblemSpec& spec)
      : by_rarity_(spec.schema.options.tokens_are_text),
        kernel_(by_rarity_ ? Kernel::kCosine : spec.settings.config.kernel),
        gamma_(spec.calibration.gamma) {}

  void Fit(std::span<const RecordRef> records, Work& work) {
    TermReader reader(by_rarity_);
    for (const RecordRef& record : records) {
      ViewArena arena;
      for (const uint64_t key : reader.Read(record->element.View(arena)).keys())
        ++Number(key).holders;
      work.Advance();
    }
    record_count_ = records.size();
    Weigh();
  }

  std::unique_ptr<Points> Embed(size_t count, ViewOf view_of, Work& work) const override {
    auto points = std::make_unique<SparsePoints>();
    points->kernel = kernel_;
    points->term_count = terms_.size();
    points->vectors.resize(count);
    points->storage.resize((count / picking::kQueriesPerSearch) + 1);
    work.ForEachChunk(count, picking::kQueriesPerSearch, [&](size_t from, size_t to) {
      TermReader reader(by_rarity_);
      std::vector<SparsePoints::Coordinate>& storage =
          points->storage[from / picking::kQueriesPerSearch];
      std::vector<size_t> starts = {0};
      for (size_t i = from; i < to; ++i) {
        ViewArena arena;
        const ElementView element = view_of(i, arena);
        points->vectors[i].squared_norm =
            AppendVector(reader.Read(element), element.tokens->weights.empty(), storage);
        starts.push_back(storage.size());
      }
      storage.shrink_to_fit();
      for (size_t i = 0; i < to - from; ++i) {
        points->vectors[from + i].coordinates =
            std::span(storage).subspan(starts[i], starts[i + 1] - starts[i]);
      }
    });
    return points;
  }

  std::unique_ptr<NeighborIndex> Index(const Points& points, std::vector<uint32_t> members,
                                       size_t effort, Work& /*work*/) const override {
    effort = std::max(effort, picking::kEffortOfQuickPass / (record_count_ + 1));
    return NewSparseIndex(static_cast<const SparsePoints&>(points), members, effort);
  }

  std::optional<double> gamma() const override {
    return kernel_ == Kernel::kRbf ? std::optional(gamma_) : std::nullopt;
  }

  void Save(ByteWriter& writer) const override {
    writer.Unsigned(record_count_);
    writer.Unsigned(terms_.size());
    for (const Term& term : terms_) {
      writer.Unsigned(term.key);
      writer.Unsigned(term.holders);
    }
  }

  void Load(ByteReader& reader) {
    record_count_ = reader.Unsigned32();
    for (size_t left = reader.Count(); left > 0 && reader.ok(); --left) {
      Term& term = Number(reader.Unsigned());
      term.holders = static_cast<uint32_t>(reader.Unsigned(record_count_));
    }
    Weigh();
  }

 private:
  struct Term {
    uint64_t key = 0;
    uint32_t holders = 0;  // How many records have it.
    float weight = 1;
  };

  Term& Number(uint64_t key) {
    const auto [entry, fresh] = numbers_.try_emplace(key, terms_.size());
    return fresh ? terms_.emplace_back(Term{key}) : terms_[entry->second];
  }

  // The smoothed inverse document frequency.
  float WeightAt(uint32_t holders) const {
    if (!by_rarity_) return 1;
    return static_cast<float>(
        1 + std::log((1.0 + static_cast<double>(record_count_)) / (1.0 + holders)));
  }

  void Weigh() {
    for (Term& term : terms_) term.weight = WeightAt(term.holders);
  }

  // Returns the squared norm. A word that a text repeats counts less each time.
  float AppendVector(const Tokens& tokens, bool counted,
                     std::vector<SparsePoints::Coordinate>& out) const {
    thread_local std::vector<std::pair<uint32_t, double>> known;
    known.clear();
    double squared_norm = 0;
    for (const Token token : tokens) {
      const auto found = numbers_.find(token.key);
      const bool damped = by_rarity_ && counted && token.total > 1;
      const double value = (damped ? 1 + std::log(token.total) : token.total) *
                           (found == numbers_.end() ? WeightAt(0) : terms_[found->second].weight);
      squared_norm += value * value;
      if (found != numbers_.end()) known.emplace_back(found->second, value);
    }
    if (squared_norm == 0) return 0;
    // Further out than this, every RBF similarity is 0, and floats would overflow.
    constexpr double kLargestSquaredNorm = 1e30;
    const double target =
        kernel_ == Kernel::kRbf ? std::min(gamma_ * squared_norm, kLargestSquaredNorm) : 1;
    const double scale = std::sqrt(target) / std::sqrt(squared_norm);
    for (const auto& [term, value] : known)
      out.push_back({term, static_cast<float>(value * scale)});
    return static_cast<float>(target);
  }

  bool by_rarity_;
  Kernel kernel_;
  double gamma_;
  size_t record_count_ = 0;
  std::vector<Term> terms_;
  KeyMap<uint32_t> numbers_;
};

}  // namespace

std::unique_ptr<Space> FitSparseSpace(const ProblemSpec& spec, std::span<const RecordRef> records,
                                      Work& work) {
  auto space = std::make_unique<SparseSpace>(spec);
  space->Fit(records, work);
  return space;
}

std::unique_ptr<Space> LoadSparseSpace(const ProblemSpec& spec, ByteReader& reader) {
  auto space = std::make_unique<SparseSpace>(spec);
  space->Load(reader);
  return space;
}

}  // namespace subsieve::internal
