#include "core/constraints/matchoid.h"

#include <algorithm>

namespace subsieve::internal {

Matchoid::Matchoid(const Config& config, const Environment& environment)
    : k_(config.k), budget_(config.budget) {
  for (const auto add : {AddQuotaRules, AddAcyclicRules, AddOracleRules}) {
    add(config, environment, rules_);
  }
}

void Matchoid::Locate(const ElementView& element, Item& item) const {
  item.groups.clear();
  item.cost = element.cost.value_or(0);
  item.loop = budget_ && item.cost > *budget_;
  for (const auto& rule : rules_) rule->Locate(element, item);
}

IndependentSet::IndependentSet(const Matchoid& matchoid) : k_(matchoid.k()) {
  for (const auto& rule : matchoid.rules()) rules_.push_back(rule->NewState());
}

IndependentSet::IndependentSet(const IndependentSet& other)
    : k_(other.k_), members_(other.members_) {
  for (const auto& rule : other.rules_) rules_.push_back(rule->Clone());
}

Members IndependentSet::Conflicts(const Item& item) const {
  Members candidates;
  for (const auto& rule : rules_) rule->FindCircuits(item, candidates);
  if (candidates.size() > 1) {
    std::sort(candidates.begin(), candidates.end());
    candidates.erase(std::ranges::unique(candidates, {}, &Member::item).begin(), candidates.end());
  }
  return candidates;
}

Members IndependentSet::ExchangeCandidates(const Item& item) const {
  Members candidates = Conflicts(item);
  if (candidates.empty() && full()) candidates.push_back(members_.lightest());
  return candidates;
}

void IndependentSet::Add(const Item& item, double weight) {
  const Member member{weight, item.serial, &item};
  members_.Add(member);
  for (const auto& rule : rules_) rule->Add(member);
}

void IndependentSet::Remove(const Item& item, double weight) {
  const Member member{weight, item.serial, &item};
  members_.Remove(member);
  for (const auto& rule : rules_) rule->Remove(member);
}

void Overlap::Observe(const Item& item) {
  absl::InlinedVector<size_t, 8> counts;
  size_t total = 0;
  for (const auto& rule : matchoid_.rules())
    total += counts.emplace_back(rule->CountMatroids(item));
  most_ = std::max(most_, total);
  for (size_t i = 0; i < counts.size(); ++i) {
    rules_[i].inside = std::max(rules_[i].inside, counts[i]);
    rules_[i].outside = std::max(rules_[i].outside, total - counts[i]);
  }
}

uint32_t Overlap::p() const {
  size_t beside_cap = most_;
  for (const Most& rule : rules_) {
    if (rule.inside <= 1) beside_cap = std::min(beside_cap, rule.outside);
  }
  return static_cast<uint32_t>(beside_cap + 1);
}

void Overlap::Save(ByteWriter& writer) const {
  writer.Unsigned(most_);
  for (const Most& rule : rules_) {
    writer.Unsigned(rule.inside);
    writer.Unsigned(rule.outside);
  }
}

void Overlap::Load(ByteReader& reader) {
  most_ = reader.Unsigned(INT32_MAX);
  for (Most& rule : rules_) rule = {reader.Unsigned(most_), reader.Unsigned(most_)};
}

}  // namespace subsieve::internal
