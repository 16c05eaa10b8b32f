// The items of a stream, in an owning form and a borrowing one.

#ifndef SUBSIEVE_ELEMENT_H_
#define SUBSIEVE_ELEMENT_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace subsieve {

// Tokens or neighbors. `weights` is empty (all 1) or as long as `names`.
struct WeightedNames {
  std::vector<std::string> names = {};
  std::vector<double> weights = {};

  bool operator==(const WeightedNames&) const = default;
};

// One value of one label. A label with several values appears several times.
struct Label {
  std::string name;
  std::string value;

  bool operator==(const Label&) const = default;
};

// Every field is optional; the objective and the constraints say which they
// need. An empty list of tokens or neighbors is present, and worth nothing.
struct Element {
  std::string id = {};
  std::vector<float> vector = {};
  std::optional<WeightedNames> tokens = {};
  // Split into words, as by Tokenize, if the objective needs `tokens` and there are none.
  std::optional<std::string> text = {};
  std::optional<WeightedNames> neighbors = {};
  std::optional<double> score = {};
  std::optional<double> cost = {};
  // Microseconds since the Unix epoch. Time windows and `patterns` read it.
  std::optional<int64_t> timestamp_micros = {};
  std::vector<Label> labels = {};
  std::string payload = {};
  // Under `patterns`, a name here says that `text` is the next line from that file or stream. A
  // line that continues a record joins it, and the record has the other fields of its first line.
  std::string line_source = {};

  bool operator==(const Element&) const = default;
};

struct WeightedNamesView {
  std::span<const std::string_view> names = {};
  std::span<const double> weights = {};
};

struct LabelView {
  std::string_view name;
  std::string_view value;
};

// An Element whose data lives elsewhere, such as in a network message. Most
// elements are refused on sight, and a view spares them every copy.
struct ElementView {
  std::string_view id = {};
  std::span<const float> vector = {};
  std::optional<WeightedNamesView> tokens = {};
  std::optional<std::string_view> text = {};
  std::optional<WeightedNamesView> neighbors = {};
  std::optional<double> score = {};
  std::optional<double> cost = {};
  std::optional<int64_t> timestamp_micros = {};
  std::span<const LabelView> labels = {};
  std::string_view payload = {};
  // Set by a caller that already knows the element to be invalid. It is then
  // treated like any other invalid element, with this as the cause.
  std::string_view defect = {};
  std::string_view line_source = {};
};

Element ToElement(const ElementView& view);

// Makes views of Elements. A view is valid while both its Element and the
// viewer live.
class ElementViewer {
 public:
  ElementView View(const Element& element);

 private:
  WeightedNamesView View(const WeightedNames& list);

  std::vector<std::vector<std::string_view>> names_;
  std::vector<std::vector<LabelView>> labels_;
};

}  // namespace subsieve

#endif  // SUBSIEVE_ELEMENT_H_
