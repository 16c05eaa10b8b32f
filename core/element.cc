#include "subsieve/element.h"

namespace subsieve {
namespace {

std::optional<WeightedNames> Copy(const std::optional<WeightedNamesView>& view) {
  if (!view) return std::nullopt;
  return WeightedNames{{view->names.begin(), view->names.end()},
                       {view->weights.begin(), view->weights.end()}};
}

}  // namespace

Element ToElement(const ElementView& view) {
  Element element{.id = std::string(view.id),
                  .vector = {view.vector.begin(), view.vector.end()},
                  .tokens = Copy(view.tokens),
                  .text = std::optional<std::string>(view.text),
                  .neighbors = Copy(view.neighbors),
                  .score = view.score,
                  .cost = view.cost,
                  .timestamp_micros = view.timestamp_micros,
                  .payload = std::string(view.payload),
                  .line_source = std::string(view.line_source)};
  element.labels.reserve(view.labels.size());
  for (const LabelView& label : view.labels) {
    element.labels.push_back({std::string(label.name), std::string(label.value)});
  }
  return element;
}

ElementView ElementViewer::View(const Element& element) {
  ElementView view{.id = element.id,
                   .vector = element.vector,
                   .text = element.text,
                   .score = element.score,
                   .cost = element.cost,
                   .timestamp_micros = element.timestamp_micros,
                   .payload = element.payload,
                   .line_source = element.line_source};
  if (element.tokens) view.tokens = View(*element.tokens);
  if (element.neighbors) view.neighbors = View(*element.neighbors);
  if (!element.labels.empty()) {
    std::vector<LabelView>& labels = labels_.emplace_back();
    labels.reserve(element.labels.size());
    for (const Label& label : element.labels) labels.push_back({label.name, label.value});
    view.labels = labels;
  }
  return view;
}

WeightedNamesView ElementViewer::View(const WeightedNames& list) {
  return {names_.emplace_back(list.names.begin(), list.names.end()), list.weights};
}

}  // namespace subsieve
