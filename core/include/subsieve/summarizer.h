// Summarizer keeps the best k elements of a stream, in one pass and in memory
// that does not depend on the stream's length.
//
//   auto summarizer = subsieve::Summarizer::Create({.k = 10});
//   if (!summarizer.ok()) return summarizer.status();
//   if (auto added = summarizer->Add(elements); !added.status.ok()) return added.status;
//   const subsieve::Summary& summary = *summarizer->Summarize();
//
// The answer depends only on the configuration and the order of the elements:
// not on batch sizes, threads, queries in between, or Serialize and Restore.
// Across CPU targets, rounding may differ.
//
// A Summarizer copies what it keeps, does no I/O and reads no clock. It is not
// thread-safe: calls on one object must not overlap.
//
// It throws only std::bad_alloc and what its Environment throws. After an
// exception from a const method it is as it was. After one from any other, it
// may only be destroyed or assigned to.

#ifndef SUBSIEVE_SUMMARIZER_H_
#define SUBSIEVE_SUMMARIZER_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "subsieve/config.h"
#include "subsieve/element.h"
#include "subsieve/environment.h"
#include "subsieve/summary.h"

namespace subsieve {

namespace internal {
struct SummarizerState;
}  // namespace internal

struct AddOptions {
  // Skip and count invalid elements, where the default refuses their batch.
  bool skip_invalid = false;
  // Stands in for the timestamp of elements that have none, in a time window.
  int64_t arrival_micros = 0;
};

struct InvalidElement {
  size_t index = 0;  // In the batch.
  // Never quotes an element's id, tokens, labels, text or payload.
  std::string cause;
};

struct AddResult {
  // InvalidArgument for an invalid element, ResourceExhausted at the memory
  // limit. Unless it is OK, nothing has changed.
  absl::Status status;
  // The element that stopped the batch, or all that were skipped.
  std::vector<InvalidElement> invalid;
};

// Counters for monitoring. Reading them is cheap.
struct Statistics {
  uint64_t seen = 0;
  uint64_t duplicates = 0;
  uint64_t invalid = 0;
  uint64_t late = 0;
  uint64_t retained = 0;
  uint64_t retained_bytes = 0;  // An estimate; covers samples and references too.
  uint64_t live_guesses = 0;
  uint64_t gain_evaluations = 0;  // Since this object was made.
  // For `patterns`: how many new events of level error or fatal have appeared.
  uint64_t severe_patterns = 0;
  // About what KeepAnswer adds to the serialized state. 0 until the summary is computed.
  uint64_t summary_bytes = 0;
  // Of the records that further lines may continue: the earliest arrival of a last line.
  std::optional<int64_t> open_since_micros = {};
};

struct MergeSource {
  // Reported as the source of its elements, unless an earlier merge named one.
  std::string name;
  std::string_view exported;  // From Summarizer::Export.
};

class Summarizer {
 public:
  // InvalidArgument names the setting at fault. ResourceExhausted says which
  // epsilon or k would fit the memory limit.
  static absl::StatusOr<Summarizer> Create(Config config, Environment environment = {});

  // Continues from Serialize() of this or any earlier release; `environment`
  // must hold the same oracles. DataLoss if the bytes make no sense, and
  // FailedPrecondition if a later release wrote them.
  static absl::StatusOr<Summarizer> Restore(std::string_view serialized,
                                            Environment environment = {});

  // Summarizes the union of the sources' streams, and can take more elements.
  // FailedPrecondition names a setting in which two sources differ; the seed
  // may differ. InvalidArgument if a source is no export.
  static absl::StatusOr<Summarizer> Merge(std::span<const MergeSource> sources,
                                          const Environment& environment = {});

  Summarizer(Summarizer&&) noexcept;
  Summarizer& operator=(Summarizer&&) noexcept;
  ~Summarizer();

  // Applies the batch whole or not at all.
  AddResult Add(std::span<const ElementView> batch, const AddOptions& options = {});
  AddResult Add(std::span<const Element> batch, const AddOptions& options = {});

  // The summary of everything added; never null. It is computed once for each
  // state. `now_micros` moves on a time window that runs by arrival.
  std::shared_ptr<const Summary> Summarize(int64_t now_micros = 0,
                                           Detail detail = Detail::kWhole) const;

  // Makes the present summary part of the state. Until more is added, Summarize
  // returns it as it is: at any time, and after Restore by any release.
  void KeepAnswer(int64_t now_micros = 0);

  // Lets go of what Summarize holds for its next call. No answer changes.
  void ReleaseSummary();

  // Frees what a time window that runs by arrival has lost by `now_micros`. No
  // summary of that time or a later one changes.
  void Expire(int64_t now_micros);

  // Takes no further lines into the records whose last one arrived by `arrival_micros`; see
  // Element::line_source. Summaries cover open records too, but only those that have ended count in
  // Statistics::late and Statistics::severe_patterns.
  void EndRecords(int64_t arrival_micros);

  // The whole state, with a format version and a checksum.
  std::string Serialize() const;

  // What Merge needs: the configuration, the candidates, the sample and the
  // bounds. FailedPrecondition for a window, which has no meaning once merged.
  absl::StatusOr<std::string> Export() const;

  // What Assigner::Create needs, for the summary that Summarize returns.
  // FailedPrecondition unless the objective is `representatives` or `patterns`.
  absl::StatusOr<std::string> ExportAssigner(int64_t now_micros = 0) const;

  // With the defaults filled in, and lists whose order means nothing sorted.
  const Config& config() const;
  Statistics statistics() const;

 private:
  explicit Summarizer(std::unique_ptr<internal::SummarizerState> state);

  std::unique_ptr<internal::SummarizerState> state_;
};

}  // namespace subsieve

#endif  // SUBSIEVE_SUMMARIZER_H_
