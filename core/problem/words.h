// Gives an element the words of its text, where the objective needs tokens and it has none.

#ifndef SUBSIEVE_CORE_PROBLEM_WORDS_H_
#define SUBSIEVE_CORE_PROBLEM_WORDS_H_

#include <deque>
#include <memory_resource>
#include <string_view>
#include <vector>

#include "core/problem/settings.h"
#include "subsieve/element.h"
#include "subsieve/tokenizer.h"

namespace subsieve::internal {

class WordFinder {
 public:
  // The element itself, or a copy with tokens that lives as long as this.
  const ElementView* Complete(const Schema& schema, const ElementView& element) {
    const Needs& needs = schema.needs;
    const bool sparse = schema.dimension == 0 && (needs.values || needs.point);
    if (!element.text || element.tokens || !(needs.tokens || sparse)) return &element;
    auto& [view, words] = split_.emplace_back(element, std::vector<std::string_view>());
    Tokenize(*element.text, {}, arena_, words);
    view.tokens = {.names = words};
    return &view;
  }

 private:
  std::pmr::monotonic_buffer_resource arena_;
  std::deque<std::pair<ElementView, std::vector<std::string_view>>> split_;
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_PROBLEM_WORDS_H_
