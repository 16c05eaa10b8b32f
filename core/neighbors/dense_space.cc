#include "core/neighbors/dense_space.h"

#include <algorithm>
#include <cmath>

#include "core/kernels/kernels.h"
#include "core/kernels/neighbor_passes.h"
#include "core/neighbors/inverted_file.h"
#include "core/neighbors/principal_directions.h"
#include "core/problem/calibration.h"
#include "core/problem/pick_constants.h"

namespace subsieve::internal {
namespace {

// Both kernels are functions of the squared distance between scaled vectors. The scale is the root
// of gamma for RBF, and makes the length 1 for the cosine.
float SimilarityAt(Kernel kernel, float squared_distance) {
  const float similarity =
      kernel == Kernel::kRbf ? std::exp(-squared_distance) : 1 - (squared_distance / 2);
  return similarity > 0 ? similarity : 0;  // Not a number, after an overflow, is 0 too.
}

float SquaredDistanceAt(Kernel kernel, float similarity) {
  return kernel == Kernel::kRbf ? -std::log(similarity) : 2 * (1 - similarity);
}

struct DensePoints final : Points {
  DensePoints(size_t count, size_t width) : sketches(count, width), vectors(count), scales(count) {}

  void Gather(std::span<uint32_t> points) const override {
    std::ranges::stable_sort(points, {}, [&](uint32_t point) { return sketches.cells[point]; });
  }

  Sketches sketches;
  std::vector<const float*> vectors;
  std::vector<float> scales;
};

class DenseIndex final : public NeighborIndex {
 public:
  DenseIndex(const ProblemSpec& spec, const DensePoints& points, std::vector<uint32_t> members,
             size_t effort, Work& work)
      : kernel_(spec.settings.config.kernel),
        dimension_(spec.schema.dimension),
        points_(points),
        members_(std::move(members)),
        file_(points.sketches, members_, effort, work) {}

  void Search(const Points& queries, std::span<const uint32_t> which, size_t most,
              std::span<const float> floors, std::span<Neighbors> found) const override {
    std::vector<float> bounds;
    for (const float floor : floors) bounds.push_back(-SquaredDistanceAt(kernel_, floor));
    file_.Search(static_cast<const DensePoints&>(queries).sketches, which, most, bounds, found);
    for (Neighbors& neighbors : found) {
      for (Neighbor& each : neighbors) each.similarity = SimilarityAt(kernel_, -each.similarity);
    }
  }

  void Rescore(const Points& queries, uint32_t query, Neighbors& found) const override {
    const auto& own = static_cast<const DensePoints&>(queries);
    const float scale = own.scales[query];
    for (Neighbor& neighbor : found) {
      const uint32_t member = members_[neighbor.place];
      neighbor.similarity =
          SimilarityAt(kernel_, kernels::ScaledDistance({own.vectors[query], dimension_},
                                                        points_.vectors[member],
                                                        points_.scales[member] / scale, scale));
    }
  }

 private:
  Kernel kernel_;
  size_t dimension_;
  const DensePoints& points_;
  std::vector<uint32_t> members_;
  InvertedFile file_;
};

class DenseSpace final : public Space {
 public:
  DenseSpace(const ProblemSpec& spec, double gamma)
      : spec_(spec), gamma_(gamma), zero_(PaddedSize(spec.schema.dimension)), centre_(zero_) {}

  void Fit(std::span<const RecordRef> records, std::span<const float> median, Work& work) {
    records = records.first(std::min(records.size(), picking::kRecordsToFit));
    std::vector<Padded> vectors(records.size(), zero_);
    const auto standardize_all = [&] {
      for (size_t i = 0; i < records.size(); ++i) {
        const std::span<const float> vector = records[i]->element.vector();
        Standardize(vector, ScaleOf(vector), vectors[i]);
      }
    };
    if (rbf()) {
      std::ranges::copy(median, centre_.begin());
    } else {
      standardize_all();
      for (const Padded& unit : vectors) {
        kernels::AddScaled(unit, 1 / static_cast<float>(vectors.size()), centre_);
      }
    }
    standardize_all();
    directions_ = PrincipalDirections(std::move(vectors), dimension(), work);
  }

  std::unique_ptr<Points> Embed(size_t count, ViewOf view_of, Work& work) const override {
    auto points = std::make_unique<DensePoints>(
        count, directions_.empty() ? dimension() : directions_.size());
    work.ForEachChunk(count, picking::kQueriesPerSearch, [&](size_t from, size_t to) {
      ViewArena arena;
      std::vector<Padded> block(std::min(picking::kVectorsPerProjection, to - from), zero_);
      for (size_t start = from; start < to; start += picking::kVectorsPerProjection) {
        const size_t size = std::min(picking::kVectorsPerProjection, to - start);
        for (size_t i = start; i < start + size; ++i) {
          const std::span<const float> vector = view_of(i, arena).vector;
          points->vectors[i] = vector.data();
          points->scales[i] = ScaleOf(vector);
          points->sketches.squared_norms[i] =
              Standardize(vector, points->scales[i], block[i - start]);
          if (directions_.empty()) {
            std::copy_n(block[i - start].data(), dimension(), points->sketches.at(i));
          }
        }
        if (!directions_.empty()) {
          Project(std::span(block).first(size), directions_, points->sketches.at(start));
        }
      }
    });
    points->sketches.FindCells(work);
    return points;
  }

  std::unique_ptr<NeighborIndex> Index(const Points& points, std::vector<uint32_t> members,
                                       size_t effort, Work& work) const override {
    return std::make_unique<DenseIndex>(spec_, static_cast<const DensePoints&>(points),
                                        std::move(members), effort, work);
  }

  std::optional<double> gamma() const override {
    return rbf() ? std::optional(gamma_) : std::nullopt;
  }

  void Save(ByteWriter& writer) const override {
    writer.Real(gamma_);
    writer.Floats(centre_);
    writer.Unsigned(directions_.size());
    for (const Padded& direction : directions_) writer.Floats(direction);
  }

  // What follows gamma.
  void Load(ByteReader& reader) {
    const auto read = [&] {
      const std::vector<float> values = reader.Floats();
      return reader.Require(values.size() == zero_.size()) ? Padded(values.begin(), values.end())
                                                           : zero_;
    };
    centre_ = read();
    for (size_t left = reader.Unsigned(dimension()); left > 0 && reader.ok(); --left) {
      directions_.push_back(read());
    }
  }

 private:
  bool rbf() const { return spec_.settings.config.kernel == Kernel::kRbf; }
  size_t dimension() const { return spec_.schema.dimension; }

  float ScaleOf(std::span<const float> vector) const {
    if (rbf()) return ToFloatScale(std::sqrt(gamma_));
    // In two steps, so that the norm neither overflows nor vanishes.
    const kernels::Extent extent = kernels::Measure(vector);
    const float rough = ToFloatScale(1.0 / std::max(extent.highest, -extent.lowest));
    return ToFloatScale(
        rough / std::sqrt(double{kernels::ScaledDistance(vector, vector.data(), 0, rough)}));
  }

  // Scales the vector and moves the centre to 0. Returns its squared norm.
  float Standardize(std::span<const float> vector, float scale, Padded& out) const {
    if (rbf()) return kernels::Standardize(vector, centre_, scale, out);
    kernels::Standardize(vector, zero_, scale, out);
    return kernels::Standardize(out, centre_, 1, out);
  }

  const ProblemSpec& spec_;
  double gamma_;
  Padded zero_;
  Padded centre_;
  std::vector<Padded> directions_;  // Empty: a sketch is the whole vector.
};

}  // namespace

std::unique_ptr<Space> FitDenseSpace(const ProblemSpec& spec, std::span<const RecordRef> records,
                                     Work& work) {
  const Calibration calibration =
      Calibrate(spec.settings.config, spec.schema,
                records.first(std::min(records.size(), kCalibrationLength)));
  // Exports of `facility-location` agree on a gamma, which a fresh estimate would not keep.
  auto space = std::make_unique<DenseSpace>(
      spec, spec.schema.options.refits_gamma ? calibration.gamma : spec.calibration.gamma);
  space->Fit(records, calibration.centre, work);
  return space;
}

std::unique_ptr<Space> LoadDenseSpace(const ProblemSpec& spec, ByteReader& reader) {
  const double gamma = reader.Real();
  reader.Require(gamma > 0);
  auto space = std::make_unique<DenseSpace>(spec, gamma);
  space->Load(reader);
  return space;
}

}  // namespace subsieve::internal
