// Feeds text to the objective `patterns`, and checks what must hold for any log. Then it damages
// the stored state, mends its checksum, and goes on using whatever still loads.
//
// The first byte chooses the configuration, and the next three the damage. A line is a record, in
// which a form feed stands for a line break. Then the lines are fed again, for the session to join.

#include <xxhash.h>

#include <algorithm>
#include <bit>
#include <cstdlib>
#include <cstring>
#include <numeric>
#include <sstream>

#include "subsieve/assigner.h"
#include "subsieve/summarizer.h"

namespace subsieve {
namespace {

void Demand(bool condition) {
  if (!condition) std::abort();
}

// Whether each first byte has as many more as it announces. Cutting a character would break that.
bool HasWholeCharacters(std::string_view text) {
  int owed = 0;
  for (const char c : text) {
    const int ones = std::countl_one(static_cast<uint8_t>(c));
    if ((ones == 1) != (owed > 0)) return false;
    owed = ones == 1 ? owed - 1 : std::max(ones - 1, 0);
  }
  return owed == 0;
}

std::string Damaged(std::string bytes, const uint8_t* damage) {
  const size_t body = bytes.size() - sizeof(uint64_t);
  bytes[body - 1 - ((damage[0] + (size_t{256} * damage[1])) % body)] = static_cast<char>(damage[2]);
  const uint64_t checksum = XXH3_64bits(bytes.data(), body);
  std::memcpy(bytes.data() + body, &checksum, sizeof checksum);
  return bytes;
}

void Use(absl::StatusOr<Summarizer> summarizer, std::span<const ElementView> records) {
  if (!summarizer.ok()) return;
  summarizer->Summarize();
  summarizer->Add(records);
  summarizer->Summarize();
}

void Check(std::span<const ElementView> records, const uint8_t* choices) {
  Config config{.k = 3, .objectives = {{"patterns"}}, .sample_size = choices[0] % 2 ? 16U : 64U};
  if (choices[0] / 2 % 4 == 1) config.window_elements = 9;
  if (choices[0] / 2 % 4 == 2) config.window_micros = 60'000'000;
  if (choices[0] / 2 % 4 == 3) config.quotas = {{"level", {}, 1}};
  Summarizer summarizer = *Summarizer::Create(config);
  Demand(summarizer.Add(records).status.ok());
  const Summary& summary = *summarizer.Summarize();
  uint64_t total = *summary.uncovered + summary.late;
  for (const ChosenElement& chosen : summary.elements) {
    const std::vector<uint64_t>& slices = chosen.event->occurrences;
    Demand(slices.size() <= 50 && chosen.event->pattern.size() < 1024);
    Demand(std::accumulate(slices.begin(), slices.end(), uint64_t{0}) == chosen.count);
    Demand(HasWholeCharacters(chosen.event->pattern) || !HasWholeCharacters(*chosen.element.text));
    total += *chosen.count;
  }
  Demand(total == summary.seen);
  Demand(total == records.size() || !records[0].line_source.empty());
  const std::string state = summarizer.Serialize();
  const absl::StatusOr<Summarizer> restored = Summarizer::Restore(state);
  Demand(restored.ok() && *restored->Summarize() == summary);

  Use(Summarizer::Restore(Damaged(state, choices + 1)), records);
  if (const auto exported = summarizer.Export(); exported.ok()) {
    const std::string damaged = Damaged(*exported, choices + 1);
    Use(Summarizer::Merge(std::vector<MergeSource>{{"a", *exported}, {"b", damaged}}), records);
  }
  const auto assigner = Assigner::Create(Damaged(*summarizer.ExportAssigner(), choices + 1));
  if (assigner.ok()) (*assigner)->Assign(records);
}

}  // namespace
}  // namespace subsieve

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size < 4) return 0;
  // Each in an allocation of its own size, so that a read past its end is caught.
  std::vector<std::vector<char>> texts;
  std::istringstream lines(std::string(data + 4, data + size));
  for (std::string line; std::getline(lines, line);) {
    std::ranges::replace(texts.emplace_back(line.begin(), line.end()), '\f', '\n');
  }
  std::vector<subsieve::ElementView> records;
  for (const auto& text : texts) records.push_back({.text = {{text.data(), text.size()}}});
  subsieve::Check(records, data);
  for (auto& line : records) line.line_source = line.text->ends_with('.') ? "a" : "b";
  subsieve::Check(records, data);
  return 0;
}
