#include "server/readers/number_lists.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>

#include "absl/strings/ascii.h"
#include "server/readers/cells.h"
#include "server/readers/remedy.h"

namespace subsieve::readers {
namespace {

constexpr std::string_view kAbbreviationRemedy =
    "save the whole vectors, with array.tolist() or as Parquet or .npy, or choose by --text";

bool Opens(char c) { return c == '[' || c == '(' || c == '{'; }
bool Closes(char c) { return c == ']' || c == ')' || c == '}'; }
bool PartsItems(char c) {
  return c == ',' || c == ' ' || c == '\n' || c == '\t' || c == ';' || c == '\'' || c == '"';
}

// Yields the items of a printed list, past brackets, calls such as np.float32(...), and their
// keyword arguments.
class ItemScanner {
 public:
  explicit ItemScanner(std::string_view text) : text_(text) {}

  // Empty at the end.
  std::string_view Next() {
    while (at_ < text_.size()) {
      if (const char c = text_[at_]; PartsItems(c) || Opens(c) || Closes(c)) {
        if (Opens(c)) Open(/*call=*/false);
        if (Closes(c)) Close();
        ++at_;
        continue;
      }
      const std::string_view item = ScanItem();
      if (!absl::ascii_isalpha(item[0])) return item;
      if (item.find('=') != std::string_view::npos && !calls_.empty() && calls_.back()) {
        SkipArguments();
      } else if (at_ < text_.size() && Opens(text_[at_])) {
        Open(/*call=*/text_[at_++] == '(');
      } else {
        return item;
      }
    }
    return "";
  }

  // How many lists the last item lies in.
  size_t depth() const { return depth_; }
  bool balanced() const { return calls_.empty(); }

 private:
  void Open(bool call) {
    calls_.push_back(call);
    depth_ += call ? 0 : 1;
  }

  void Close() {
    if (calls_.empty()) return;
    depth_ -= calls_.back() ? 0 : 1;
    calls_.pop_back();
  }

  std::string_view ScanItem() {
    const size_t start = at_;
    while (at_ < text_.size() && !PartsItems(text_[at_]) && !Opens(text_[at_]) &&
           !Closes(text_[at_])) {
      ++at_;
    }
    return text_.substr(start, at_ - start);
  }

  void SkipArguments() {
    for (size_t open = 0; at_ < text_.size(); ++at_) {
      if (Opens(text_[at_])) ++open;
      if (Closes(text_[at_]) && open-- == 0) return;
    }
  }

  std::string_view text_;
  size_t at_ = 0;
  size_t depth_ = 0;
  std::vector<bool> calls_;  // For each open bracket, whether it is a call's.
};

absl::Status ExplainBadItem(std::string_view item) {
  if (item != "..." && item != "\u2026") {
    return absl::InvalidArgumentError(Quote(item) + " is not a number");
  }
  return WithRemedy(R"(most of the numbers were printed as "...", as NumPy does with a long array)",
                    kAbbreviationRemedy);
}

}  // namespace

absl::Status AppendNumberList(std::string_view text, std::vector<float>& numbers) {
  ItemScanner scanner(text);
  std::optional<size_t> depth;
  for (std::string_view item = scanner.Next(); !item.empty(); item = scanner.Next()) {
    const std::optional<double> number = ParsePlainNumber(item);
    if (!number) return ExplainBadItem(item);
    if (std::abs(*number) > std::numeric_limits<float>::max()) {
      return absl::InvalidArgumentError(Quote(item) + " is too large");
    }
    // Spark prints a sparse vector as (length, [places], [values]).
    if (depth.value_or(scanner.depth()) != scanner.depth()) {
      return absl::InvalidArgumentError(Quote(text) + " is not a plain list of numbers");
    }
    depth = scanner.depth();
    numbers.push_back(static_cast<float>(*number));
  }
  if (!depth) return absl::InvalidArgumentError("the list is empty");
  if (!scanner.balanced()) return absl::InvalidArgumentError("the list is cut short");
  return absl::OkStatus();
}

bool IsAbbreviation(const absl::Status& status) { return RemedyOf(status) == kAbbreviationRemedy; }

bool LooksLikeNumberList(std::string_view text) {
  if (text.empty() || !Closes(text.back())) return false;
  ItemScanner scanner(text);
  if (!ParsePlainNumber(scanner.Next()) || scanner.balanced()) return false;
  // "(3)" and "Monday(1)" are no lists, and neither is "[1] Smith (2020)".
  const std::string_view second = scanner.Next();
  if (second.empty()) return text.starts_with('[');
  return !scanner.balanced() && (text.starts_with('[') || ParsePlainNumber(second));
}

bool HoldsSeveralNumbers(std::string_view text) {
  std::vector<float> numbers;
  return !LooksLikeNumber(text) && AppendNumberList(text, numbers).ok() && numbers.size() > 1;
}

absl::Status TokenNumbers::Read(std::string_view text) {
  numbers_.clear();
  digits_.clear();
  const absl::Status status =
      text.empty() || text == "[]" ? absl::OkStatus() : AppendNumberList(text, numbers_);
  for (const float number : numbers_) SpellNumber(number, digits_.emplace_back());
  names_.assign(digits_.begin(), digits_.end());
  return status;
}

}  // namespace subsieve::readers
