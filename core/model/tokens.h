// The distinct tokens or neighbors of one element, known by their hashes.

#ifndef SUBSIEVE_CORE_MODEL_TOKENS_H_
#define SUBSIEVE_CORE_MODEL_TOKENS_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "subsieve/element.h"

namespace subsieve::internal {

// With the weights of its occurrences.
struct Token {
  uint64_t key = 0;
  double largest = 0;
  double total = 0;
};

// A range of Token, in the order of first occurrence.
class Tokens {
 public:
  class Iterator {
   public:
    Iterator(const Tokens& tokens, size_t index) : tokens_(&tokens), index_(index) {}
    Token operator*() const { return (*tokens_)[index_]; }
    Iterator& operator++() {
      ++index_;
      return *this;
    }
    bool operator!=(const Iterator& other) const { return index_ != other.index_; }

   private:
    const Tokens* tokens_;
    size_t index_;
  };

  // Merges repeats.
  void Assign(const WeightedNamesView& list);
  void Erase(uint64_t key);
  // Gives back the room that earlier, longer lists took.
  void Shrink();

  Token operator[](size_t index) const {
    if (weights_.empty()) return {keys_[index], 1, 1};
    return {keys_[index], weights_[index].largest, weights_[index].total};
  }
  Iterator begin() const { return {*this, 0}; }
  Iterator end() const { return {*this, size()}; }
  size_t size() const { return keys_.size(); }
  std::span<const uint64_t> keys() const { return keys_; }
  // If not, every weight is 1.
  bool weighted() const { return !weights_.empty(); }
  size_t bytes() const;

 private:
  struct Weights {
    double largest;
    double total;
  };

  void Merge(std::span<const double> weights);

  std::vector<uint64_t> keys_;
  std::vector<Weights> weights_;
};

}  // namespace subsieve::internal

#endif  // SUBSIEVE_CORE_MODEL_TOKENS_H_
