#include "server/readers/column_finder.h"

#include <algorithm>
#include <charconv>

#include "server/readers/names.h"

namespace subsieve::readers {
namespace {

// Those that the source has. The derived ones follow them.
std::span<const std::string> OwnNames(const TableSurvey& survey) {
  return std::span(survey.names)
      .first(std::ranges::count(survey.columns, false, &ColumnSurvey::derived));
}

}  // namespace

std::optional<size_t> ColumnFinder::Exactly(std::string_view name) const {
  const auto found = std::ranges::find(survey.names, name);
  if (found == survey.names.end()) return std::nullopt;
  return found - survey.names.begin();
}

std::vector<size_t> ColumnFinder::Match(std::string_view name) const {
  if (const std::optional<size_t> path = Exactly(name);
      path && survey.columns[*path].derived &&
      (survey.columns[*path].present > 0 || input.options.defaults == Defaults::kKeys)) {
    return {*path};
  }
  std::vector<size_t> matches = MatchName(OwnNames(survey), name);
  size_t number = 0;
  const auto [end, error] = std::from_chars(name.data(), name.data() + name.size(), number);
  if (matches.empty() && end == name.data() + name.size() && number >= 1 &&
      number <= survey.listed && !input.options.from_client) {
    matches.push_back(number - 1);
  }
  return matches;
}

std::optional<size_t> ColumnFinder::Find(const std::string& use, const std::string& name) {
  const std::vector<size_t> matches = Match(name);
  if (matches.size() == 1) return Take(matches[0]);
  const std::string start = "no column " + Quote(name) + " for " + use + "; ";
  if (matches.size() > 1 && input.options.from_client) {
    Fail(Count(matches.size(), "column") + " are named " + Quote(name) + "; rename all but one");
  } else if (matches.size() > 1) {
    Fail("columns " + std::to_string(matches[0] + 1) + " and " + std::to_string(matches[1] + 1) +
         " are both called " + Quote(name) + "; give " + use + " the column's number");
  } else if (survey.has_header || input.options.from_client) {
    Fail(start + Suggest(name));
  } else {
    Fail(start + "no header was found, so give a number from 1 to " +
         std::to_string(survey.listed) + ", or pass --header, --skip-lines or --delimiter");
  }
  return std::nullopt;
}

std::vector<size_t> ColumnFinder::FindAll(const std::string& use,
                                          const std::vector<std::string>& names) {
  std::vector<size_t> columns;
  for (const std::string& name : names) {
    const size_t colon = name.find(':');
    const bool range = colon != std::string::npos && !Exactly(name);
    const std::optional<size_t> first = Find(use, range ? name.substr(0, colon) : name);
    const std::optional<size_t> last = range ? Find(use, name.substr(colon + 1)) : first;
    if (!first || !last) break;
    if (*first > *last) Fail(use + ": the range " + Quote(name) + " runs backwards; swap its ends");
    for (size_t column = *first; column <= *last; ++column) columns.push_back(Take(column));
  }
  return columns;
}

std::vector<std::string> ColumnFinder::Names(const std::vector<size_t>& columns) const {
  std::vector<std::string> names;
  names.reserve(columns.size());
  for (const size_t column : columns) names.push_back(survey.names[column]);
  return names;
}

std::string ColumnFinder::List(const std::vector<size_t>& columns) const {
  return ListNames(Names(columns));
}

std::string ColumnFinder::Suggest(std::string_view name) const {
  return SuggestName(OwnNames(survey), name);
}

}  // namespace subsieve::readers
