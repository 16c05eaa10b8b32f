#include "core/algorithms/ladder.h"

#include <algorithm>
#include <cmath>

#include "core/model/state_archive.h"

namespace subsieve::internal {
namespace {

// Values under this get no guesses of their own, so exponents stay in range.
constexpr double kLeastThreshold = 1e-300;

}  // namespace

double Ladder::Threshold(int64_t exponent) const {
  return std::pow(shape_->step, static_cast<double>(exponent));
}

double Ladder::LowestThreshold() const {
  const uint32_t k = matchoid_->k();
  return std::max({shape_->lowest_share * known_ / k, shape_->superseded_share * secured_ / k,
                   kLeastThreshold});
}

int64_t Ladder::ExponentAtMost(double threshold) const {
  auto exponent = static_cast<int64_t>(std::log(threshold) / std::log(shape_->step)) + 1;
  while (Threshold(exponent) > threshold) --exponent;
  return exponent;
}

void Ladder::Extend(double reach) {
  const double lowest = LowestThreshold();
  for (int64_t exponent = ExponentAtMost(std::max(reach_, lowest)); Threshold(exponent) <= reach;
       ++exponent) {
    const double threshold = Threshold(exponent);
    if (threshold > reach_ && threshold >= lowest) {
      rungs_.push_back({exponent, first_->WithThreshold(threshold)});
    }
  }
  reach_ = reach;
}

void Ladder::Offer(const Turn& turn, double secured) {
  const Item& item = *turn.item;
  bool changed = secured > secured_ || item.singleton > known_;
  secured_ = secured;
  known_ = std::max({known_, secured, item.singleton});
  if (!shape_ || item.singleton * matchoid_->k() >= shape_->negligible_share * secured) {
    changed = OfferToGuesses(turn) || changed;
  }
  if (!shape_ || !changed) return;

  std::erase_if(rungs_, [](const Rung& rung) { return rung.guess->Outgrown(); });
  const double lowest = LowestThreshold();
  rungs_.erase(rungs_.begin(), std::ranges::find_if(rungs_, [&](const Rung& rung) {
                 return Threshold(rung.exponent) >= lowest;
               }));
}

bool Ladder::OfferToGuesses(const Turn& turn) {
  const double reach = turn.item->singleton / (1 + matchoid_->RelativeCost(*turn.item));
  if (shape_ && reach > reach_) Extend(reach);
  bool changed = false;
  const auto offer = [&](Guess& guess) {
    if (!guess.Offer(turn)) return;
    changed = true;
    known_ = std::max(known_, guess.best().value());
  };
  offer(*first_);
  for (const Rung& rung : rungs_) offer(*rung.guess);
  return changed;
}

void Ladder::Secure(Champion& champion) const {
  constexpr double kWorthACopy = 1.25;
  if (!shape_ || shape_->superseded_share == 0 || known_ <= kWorthACopy * champion.value) return;
  champion.Consider(first_->best());
  for (const Rung& rung : rungs_) champion.Consider(rung.guess->best());
}

void Ladder::Conclude(Champion& champion, uint32_t p) const {
  first_->Conclude(champion, p);
  for (const Rung& rung : rungs_) rung.guess->Conclude(champion, p);
}

double Ladder::UpperBound() const {
  double bound = first_->UpperBound();
  for (const Rung& rung : rungs_) bound = std::min(bound, rung.guess->UpperBound());
  return bound;
}

size_t Ladder::Bytes() const {
  size_t bytes = first_->Bytes();
  for (const Rung& rung : rungs_) bytes += rung.guess->Bytes();
  return bytes;
}

void Ladder::Save(Writer& writer) const {
  writer.Real(reach_);
  writer.Real(known_);
  writer.Real(secured_);
  writer.Unsigned(rungs_.size());
  for (const Rung& rung : rungs_) {
    writer.Signed(rung.exponent);
    rung.guess->Save(writer);
  }
  first_->Save(writer);
}

// The rungs come first, while the instance that they are copied from is empty.
void Ladder::Load(Reader& reader) {
  reach_ = reader.Real();
  known_ = reader.Real();
  secured_ = reader.Real();
  for (size_t left = reader.Count(); left > 0 && reader.Require(shape_.has_value()); --left) {
    const int64_t exponent = reader.Signed();
    rungs_.push_back({exponent, first_->WithThreshold(Threshold(exponent))});
    rungs_.back().guess->Load(reader);
  }
  first_->Load(reader);
}

}  // namespace subsieve::internal
