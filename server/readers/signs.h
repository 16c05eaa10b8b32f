// Sparse vectors with negative weights.

#ifndef SUBSIEVE_SERVER_READERS_SIGNS_H_
#define SUBSIEVE_SERVER_READERS_SIGNS_H_

#include <algorithm>
#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include "subsieve/element.h"

namespace subsieve::readers {

// Similarities need weights that are not negative, so -2 of "x" becomes 2 of another token, "-x".
class SignSplitter {
 public:
  void Apply(WeightedNamesView& tokens) {
    if (std::ranges::none_of(tokens.weights, [](double weight) { return weight < 0; })) return;
    names_.assign(tokens.names.begin(), tokens.names.end());
    weights_.assign(tokens.weights.begin(), tokens.weights.end());
    negated_.clear();
    for (size_t at = 0; at < names_.size(); ++at) {
      if (weights_[at] >= 0) continue;
      weights_[at] = -weights_[at];
      names_[at] = negated_.emplace_back("-").append(names_[at]);
    }
    tokens = {names_, weights_};
  }

 private:
  std::vector<std::string_view> names_;
  std::vector<double> weights_;
  std::deque<std::string> negated_;
};

}  // namespace subsieve::readers

#endif  // SUBSIEVE_SERVER_READERS_SIGNS_H_
