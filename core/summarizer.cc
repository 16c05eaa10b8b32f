#include "subsieve/summarizer.h"

#include "core/stream/intake.h"

namespace subsieve {

Summarizer::Summarizer(std::unique_ptr<internal::Intake> intake) : intake_(std::move(intake)) {}
Summarizer::Summarizer(Summarizer&&) noexcept = default;
Summarizer& Summarizer::operator=(Summarizer&&) noexcept = default;
Summarizer::~Summarizer() = default;

absl::StatusOr<Summarizer> Summarizer::Create(Config config, Environment environment) {
  auto intake = internal::Intake::Create(std::move(config), std::move(environment));
  if (!intake.ok()) return intake.status();
  return Summarizer(std::move(*intake));
}

absl::StatusOr<Summarizer> Summarizer::Restore(std::string_view serialized,
                                               Environment environment) {
  auto intake = internal::Intake::Restore(serialized, std::move(environment));
  if (!intake.ok()) return intake.status();
  return Summarizer(std::move(*intake));
}

absl::StatusOr<Summarizer> Summarizer::Merge(std::span<const MergeSource> sources,
                                             const Environment& environment) {
  auto intake = internal::Intake::Merge(sources, environment);
  if (!intake.ok()) return intake.status();
  return Summarizer(std::move(*intake));
}

AddResult Summarizer::Add(std::span<const ElementView> batch, const AddOptions& options) {
  return intake_->Add(batch, options);
}

AddResult Summarizer::Add(std::span<const Element> batch, const AddOptions& options) {
  ElementViewer viewer;
  std::vector<ElementView> views;
  views.reserve(batch.size());
  for (const Element& element : batch) views.push_back(viewer.View(element));
  return Add(views, options);
}

std::shared_ptr<const Summary> Summarizer::Summarize(int64_t now_micros, Detail detail) const {
  return intake_->Conclude(now_micros).Share(detail);
}

void Summarizer::KeepAnswer(int64_t now_micros) { intake_->KeepAnswer(now_micros); }

std::string Summarizer::Serialize() const { return intake_->Serialize(); }
absl::StatusOr<std::string> Summarizer::Export() const { return intake_->Export(); }
const Config& Summarizer::config() const { return intake_->config(); }
Statistics Summarizer::statistics() const { return intake_->statistics(); }

}  // namespace subsieve
