#include "server/report/maps.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>
#include <span>

#include "absl/strings/str_format.h"
#include "server/report/figure.h"
#include "server/report/html.h"
#include "server/report/projection.h"

namespace subsieve::report {
namespace {

constexpr size_t kMostNumbered = 30;
// Past this many, items are too small to point at, and are drawn as plain dots.
constexpr size_t kMostLinked = 300;
constexpr size_t kMostTiles = 24;

// The first six are after Okabe and Ito, for readers with any kind of color blindness.
constexpr std::array kColors = {"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#b07d00",
                                "#3d9bd1", "#882255", "#6f5bd0", "#7a8a1e", "#6b7280"};

// A color for each value of the first label, if there are colors enough.
class Palette {
 public:
  explicit Palette(const Report& report) {
    for (const Item& item : report.items) {
      if (item.labels.empty() || item.labels[0].name != report.items[0].labels[0].name ||
          (colors_.emplace(item.labels[0].value, "").second && colors_.size() > kColors.size())) {
        colors_.clear();
        return;
      }
    }
    size_t next = 0;
    for (auto& [value, color] : colors_) color = kColors[next++];
  }

  std::string Of(const Item& item) const {
    return colors_.empty() ? kColors[0] : colors_.at(item.labels[0].value);
  }

  // The first line of a caption.
  std::string DrawKey() const {
    std::string html;
    for (const auto& [value, color] : colors_) {
      absl::StrAppendFormat(&html,
                            R"(<span class="key"><svg viewBox="0 0 2 2" aria-hidden="true">)"
                            R"(<circle cx="1" cy="1" r="1" fill="%s"/></svg><bdi>%s</bdi></span> )",
                            color, Escape(value, 40));
    }
    return html.empty() ? "" : html + "<br>";
  }

 private:
  std::map<std::string, const char*> colors_;
};

// Gives a shape its item's tooltip and link, and fades it if the filter leaves it out. The table
// serves the keyboard, so the link is not a tab stop.
std::string Link(const Report& report, const Listing& listing, size_t index,
                 const std::string& shape) {
  const Item& item = report.items[index];
  return absl::StrFormat(
      R"(<a%s%s><title>%d: %s%s</title>%s</a>)",
      listing.HasRow(index) ? absl::StrFormat(R"( href="#item-%d" tabindex="-1")", index + 1) : "",
      listing.Matches(index) ? "" : R"( class="faded")", index + 1, Escape(Describe(item), 120),
      item.count ? "\nStands for " + Counted(*item.count, "record") : "", shape);
}

double CountOf(const Item& item) { return static_cast<double>(item.count.value_or(0)); }

bool IsDrawable(std::span<const float> vector, size_t dimension) {
  return vector.size() == dimension &&
         std::ranges::all_of(vector, [](float value) { return std::isfinite(value); });
}

// The same scale on both axes, so that distances are true to the eye.
std::array<Axis, 2> FitAxes(std::span<const Point> points) {
  constexpr double kMargin = 20;
  const auto [left, right] = std::ranges::minmax(points, {}, &Point::x);
  const auto [bottom, top] = std::ranges::minmax(points, {}, &Point::y);
  const double unit = std::max((right.x - left.x) / (kWidth - (2 * kMargin)),
                               (top.y - bottom.y) / (kHeight - (2 * kMargin)));
  const auto centred = [&](double low, double high, double from, double to) {
    const double half = unit * std::abs(to - from) / 2;
    return Axis{((low + high) / 2) - half, ((low + high) / 2) + half, from, to};
  };
  return {centred(left.x, right.x, 0, kWidth), centred(bottom.y, top.y, kHeight, 0)};
}

std::string DrawCircles(const Report& report, const Listing& listing, const Palette& palette,
                        std::span<const Point> pixels) {
  const bool numbered = pixels.size() <= kMostNumbered;
  const double most = CountOf(*std::ranges::max_element(report.items, {}, CountOf));
  std::string svg;
  for (size_t index = pixels.size(); index-- > 0;) {  // The best go on top.
    const Item& item = report.items[index];
    const auto [x, y] = pixels[index];
    const double smallest = numbered ? 8 : 2.5;
    const double radius =
        most > 0 ? std::max(smallest, (numbered ? 18 : 8) * std::sqrt(CountOf(item) / most))
                 : smallest + 1;
    std::string shape =
        absl::StrFormat(R"(<circle class="chosen" cx="%.1f" cy="%.1f" r="%.1f" fill="%s"/>)", x, y,
                        radius, palette.Of(item));
    if (numbered) {
      absl::StrAppendFormat(&shape, R"(<text class="rank" x="%.1f" y="%.1f">%d</text>)", x, y + 3.5,
                            index + 1);
    }
    svg += Link(report, listing, index, shape);
  }
  return svg;
}

// Each dot is a line of no length with round ends, so thousands make only a few elements.
std::string DrawDots(const Report& report, const Listing& listing, const Palette& palette,
                     std::span<const Point> pixels) {
  std::map<std::pair<bool, std::string>, std::string> paths;
  for (size_t index = 0; index < pixels.size(); ++index) {
    absl::StrAppendFormat(&paths[{listing.Matches(index), palette.Of(report.items[index])}],
                          "M%.1f %.1fh0", pixels[index].x, pixels[index].y);
  }
  std::string svg;
  for (const auto& [look, path] : paths) {
    const size_t alike = look.first ? listing.matches().size() : pixels.size();
    absl::StrAppendFormat(&svg, R"(<path class="dots%s" stroke="%s" stroke-width="%.1f" d="%s"/>)",
                          look.first ? "" : " faded", look.second,
                          std::clamp(150 / std::sqrt(static_cast<double>(alike)), 1.2, 6.0), path);
  }
  return svg;
}

struct Tile {
  double x;
  double y;
  double width;
  double height;
};

// Cuts `tile` across its longer side into two parts of about equal weight, and those again.
void Divide(std::span<const double> weights, Tile tile, std::vector<Tile>& tiles) {
  if (weights.size() == 1) return tiles.push_back(tile);
  const double whole = std::accumulate(weights.begin(), weights.end(), 0.0);
  size_t cut = 1;
  double part = weights[0];
  while (cut + 1 < weights.size() && part + (weights[cut] / 2) < whole / 2) part += weights[cut++];
  Tile rest = tile;
  // Text suits a tile that is wider than it is high.
  if (tile.width > 1.8 * tile.height) {
    tile.width *= part / whole;
    rest.x += tile.width;
    rest.width -= tile.width;
  } else {
    tile.height *= part / whole;
    rest.y += tile.height;
    rest.height -= tile.height;
  }
  Divide(weights.first(cut), tile, tiles);
  Divide(weights.subspan(cut), rest, tiles);
}

}  // namespace

std::string DrawMap(const Report& report, const Listing& listing) {
  const size_t dimension = report.items.empty() ? 0 : report.items[0].vector.size();
  std::vector<std::span<const float>> vectors;
  for (const Item& item : report.items) {
    if (dimension == 0 || !IsDrawable(item.vector, dimension)) return "";
    vectors.emplace_back(item.vector);
  }
  if (vectors.empty()) return "";
  for (const std::vector<float>& vector : report.sample) {
    if (IsDrawable(vector, dimension)) vectors.emplace_back(vector);
  }
  Projection projection = Project(vectors);
  const auto [x, y] = FitAxes(projection.points);
  for (Point& point : projection.points) point = {x(point.x), y(point.y)};
  const auto chosen = std::span(projection.points).first(report.items.size());
  const auto sampled = std::span(projection.points).subspan(chosen.size());

  std::string svg;
  for (const Point& point : sampled) {
    absl::StrAppendFormat(&svg, R"(<circle class="sample" cx="%.1f" cy="%.1f" r="2"/>)", point.x,
                          point.y);
  }
  const Palette palette(report);
  const bool linked = chosen.size() <= kMostLinked;
  svg += (linked ? DrawCircles : DrawDots)(report, listing, palette, chosen);
  return DrawFigure(
      "map", "Where they lie", svg,
      palette.DrawKey() + "The chosen items" +
          (sampled.empty() ? "" : " among a sample of " + WithCommas(sampled.size())) +
          ", on two principal components that keep " +
          FormatFloorPercent(projection.variance_kept) + " of the variance." +
          (linked && report.uncovered ? " A larger circle stands for more records." : ""));
}

std::string DrawTreemap(const Report& report, const Listing& listing) {
  std::vector<size_t> largest = listing.matches();
  const auto count_of = [&](size_t index) { return CountOf(report.items[index]); };
  std::erase_if(largest, [&](size_t index) { return count_of(index) == 0; });
  if (largest.empty()) return "";
  std::ranges::sort(largest, {}, [&](size_t index) { return std::pair(-count_of(index), index); });
  largest.resize(std::min(largest.size(), kMostTiles));
  std::vector<double> counts(largest.size());
  std::ranges::transform(largest, counts.begin(), count_of);
  std::vector<Tile> tiles;
  Divide(counts, {0, 0, kWidth, kHeight}, tiles);

  const Palette palette(report);
  std::string svg;
  for (size_t place = 0; place < tiles.size(); ++place) {
    const Item& item = report.items[largest[place]];
    const auto [x, y, width, height] = tiles[place];
    const std::string box =
        absl::StrFormat(R"(x="%.1f" y="%.1f" width="%.1f" height="%.1f")", x, y, width, height);
    svg += Link(report, listing, largest[place],
                absl::StrFormat(R"(<rect class="tile" %s fill="%s"/><foreignObject %s>)"
                                "<p><b>%s</b> <bdi>%s</bdi></p></foreignObject>",
                                box, palette.Of(item), box, WithCommas(*item.count),
                                Escape(Describe(item), 200)));
  }
  const auto drawn = static_cast<uint64_t>(std::accumulate(counts.begin(), counts.end(), 0.0));
  return DrawFigure(
      "map", "What they stand for", svg,
      palette.DrawKey() + "A tile's area is the number of records that its item stands for." +
          (tiles.size() < listing.matches().size()
               ? " The " + WithCommas(tiles.size()) + " largest are drawn, and"
               : " Together they") +
          " stand for " + FormatShare(drawn, TotalCount(report)) + " of the records.");
}

}  // namespace subsieve::report
