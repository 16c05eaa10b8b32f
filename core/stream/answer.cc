#include "core/stream/answer.h"

#include <utility>

namespace subsieve::internal {

Answer::Answer(Summary figures, std::vector<RecordRef> chosen)
    : figures_(std::move(figures)), chosen_(std::move(chosen)) {}

Answer::Answer(Summary whole) : figures_(std::move(whole)) {
  for (ChosenElement& each : figures_.elements) {
    const Element element = std::exchange(each.element, {});
    chosen_.push_back(
        std::make_shared<const Record>(Record{PackedElement(ElementViewer().View(element))}));
  }
}

std::shared_ptr<const Summary> Answer::Share(Detail detail) {
  std::shared_ptr<const Summary>& form = detail == Detail::kWhole ? whole_ : without_features_;
  if (!form) form = std::make_shared<const Summary>(Unpack(detail));
  return form;
}

Summary Answer::Unpack(Detail detail) const {
  Summary summary = figures_;
  for (size_t i = 0; i < chosen_.size(); ++i) {
    ViewArena arena;
    ElementView view = chosen_[i]->element.View(arena);
    if (detail == Detail::kWithoutFeatures) {
      view.vector = {};
      view.tokens = view.neighbors = std::nullopt;
    }
    summary.elements[i].element = ToElement(view);
  }
  return summary;
}

}  // namespace subsieve::internal
