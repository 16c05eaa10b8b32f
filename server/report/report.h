// A summary drawn as HTML: the page that --report writes, which loads nothing and runs no script,
// and the part of it that the server's live page shows.

#ifndef SUBSIEVE_SERVER_REPORT_REPORT_H_
#define SUBSIEVE_SERVER_REPORT_REPORT_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <random>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "subsieve/config.h"
#include "subsieve/element.h"
#include "subsieve/summary.h"

namespace subsieve::report {

struct Item {
  uint64_t position = 0;
  std::string id = {};
  std::string text = {};    // What the terminal would show: the record as it came in.
  std::string origin = {};  // "FILE:LINE", if that is known.
  double gain = 0;
  std::optional<double> share = {};
  std::optional<uint64_t> count = {};
  std::optional<Event> event = {};
  std::optional<double> cost = {};
  std::vector<Label> labels = {};
  std::vector<float> vector = {};
};

// Strings may hold any bytes; all are shown as text.
struct Report {
  std::string title = {};        // What was summarized: file names or a session.
  std::string header = {};       // A table's header line, shown above the items.
  std::vector<Item> items = {};  // Best first.
  double value = 0;
  std::optional<double> upper_bound = {};
  std::optional<double> guarantee = {};
  bool guarantee_in_expectation = false;
  uint64_t seen = 0;
  // These are as in Summary.
  std::optional<uint64_t> uncovered = {};
  bool counts_exact = true;
  std::optional<double> random_value = {};
  uint64_t count_error = 0;
  std::optional<uint64_t> events = {};  // Set if the items are a log's events.
  std::optional<Timeline> timeline = {};
  // Goes with `random_value`: a sentence on how the items compare with a random sample.
  std::string comparison = {};
  // Shown as a list, such as {"Objective", "coverage"} and {"k", "20"}.
  std::vector<std::pair<std::string, std::string>> settings = {};
  // Sentences, such as why the summary is short.
  std::vector<std::string> remarks = {};
  std::vector<LabelCount> quotas = {};
  std::vector<NestedQuota> nested_quotas = {};
  std::vector<LabelCount> minimums = {};
  std::optional<double> budget = {};
  // The background of the 2-D picture, from a VectorSampler. May be empty.
  std::vector<std::vector<float>> sample = {};
};

// The whole page, with every item.
std::string RenderHtml(const Report& report);

// What stands below the page's heading, for a page that is redrawn often. It lists the first few
// hundred of the items that hold every word of `filter`, in any case. It needs StyleSheet(), and
// has no inline style.
std::string RenderFragment(const Report& report, std::string_view filter);
std::string_view StyleSheet();

// A uniform sample of a stream's vectors: at most 2,000, and fewer if they would
// take over 8 MiB. The same stream gives the same sample.
class VectorSampler {
 public:
  // Ignores an empty vector.
  void Add(std::span<const float> vector);
  const std::vector<std::vector<float>>& sample() const { return sample_; }

 private:
  std::vector<std::vector<float>> sample_;
  size_t capacity_ = 0;
  uint64_t seen_ = 0;
  std::mt19937_64 random_;
};

}  // namespace subsieve::report

#endif  // SUBSIEVE_SERVER_REPORT_REPORT_H_
