#include "common/formats/models/array_grid.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/base/error.h"
#include "common/base/limits.h"
#include "common/formats/io/words.h"
#include "common/formats/models/storage_order.h"

namespace fwi {
namespace {

template <typename Numbers>
std::string Bracketed(const Numbers& numbers) {
  std::vector<std::string> words;
  words.reserve(numbers.size());
  for (const auto number : numbers) words.push_back(fmt::format("{}", number));
  return "[" + Joined(words, ", ") + "]";
}

bool NearlyEqual(double a, double b, double cell) { return std::abs(a - b) <= 1e-4 * cell; }

class GridResolver {
 public:
  GridResolver(const StoredArray& array, const ModelRequest& request)
      : array_(array),
        request_(request),
        options_(request.options),
        surface_(request.parameter == Parameter::kDepth),
        conventional_(array.type == "segy" || array.type == "su"),
        axes_(array.axes),
        wanted_(request.defaults.shape.begin(), request.defaults.shape.end()) {
    if (!options_.shape().empty()) wanted_.assign(options_.shape().begin(), options_.shape().end());
    if (!surface_ && wanted_.size() == 3 && wanted_[1] == 1) wanted_.erase(wanted_.begin() + 1);
    std::erase_if(axes_, [](const StoredArray::Axis& axis) { return axis.count == 1; });
  }

  ArrayGrid Resolve() && {
    CheckWantedShape();
    RefuseTimeAxis();
    const bool flat_list =
        axes_.size() <= 1 && (!surface_ || wanted_.size() == 2 || array_.type == "raw");
    if (flat_list) Unflatten();
    if (conventional_ && axes_.size() == 2 && !axes_[0].spacing && wanted_.size() == 3 &&
        wanted_[0] * wanted_[1] == axes_[0].count) {
      SplitIntoLines();
    }
    letters_ = Letters(axes_.size());
    NameAxes();
    CheckShape();
    for (const StoredArray::Axis& axis : axes_) Place(axis);
    if (array_.fortran_order && !flat_list) std::ranges::reverse(result_.storage_order);
    return std::move(result_);
  }

 private:
  [[noreturn]] void Fail(const std::string& message) const {
    throw InputError("{}: {}", request_.file.name, message);
  }

  // How to give this file an option in a job.
  std::string Setting(std::string_view option) const {
    return fmt::format("{} = {{ file = ..., {} }}", JobKey(request_.parameter), option);
  }

  std::string Letters(std::size_t rank) const {
    if (surface_ && (rank == 1 || rank == 2)) return rank == 1 ? "x" : "xy";
    if (!surface_ && (rank == 2 || rank == 3)) return rank == 2 ? "xz" : "xyz";
    Fail(fmt::format("has {} axes longer than one node, and a {}.", rank,
                     surface_ ? "surface has 1 or 2" : "model has 2 or 3"));
  }

  void CheckWantedShape() const {
    if (wanted_.empty()) return;
    const std::size_t least = surface_ ? 1 : 2;
    const auto out_of_range = [](std::int64_t count) {
      return count < 2 || count > limits::kNodesPerAxis;
    };
    if (wanted_.size() < least || wanted_.size() > least + 1 ||
        std::ranges::any_of(wanted_, out_of_range)) {
      Fail(fmt::format("shape = {} must be {}, each between 2 and {}.", Bracketed(wanted_),
                       surface_ ? "[nx] or [nx, ny]" : "[nx, nz] or [nx, ny, nz]",
                       limits::kNodesPerAxis));
    }
  }

  // An array that is only converted or drawn may be anything, such as traces.
  void RefuseTimeAxis() const {
    const bool any_array = request_.parameter == Parameter::kOther && !request_.need_spacing;
    if (any_array || !options_.spacing().empty() || options_.has_length_units() ||
        std::ranges::none_of(axes_, &StoredArray::Axis::is_time)) {
      return;
    }
    Fail(fmt::format(
        "says that one of its axes is time, and a model must be in depth. Convert it, or if the "
        "label is wrong, write {}, or \"km\".",
        Setting("length_units = \"m\"")));
  }

  // The option `axes`, checked against the letters that this rank has.
  std::string DeclaredOrder(const std::string& letters) const {
    std::string order = LowerCase(options_.axes());
    if (letters == "xz" && order.size() == 3) std::erase(order, 'y');
    if (!std::ranges::is_permutation(order, letters)) {
      Fail(fmt::format(
          "axes = \"{}\" must be the letters of \"{}\" in the file's order, slowest first.",
          options_.axes(), letters));
    }
    return order;
  }

  void Unflatten() {
    std::int64_t size = wanted_.empty() ? 0 : 1;
    for (const std::int64_t count : wanted_) size *= count;
    if (size != array_.size()) Fail(ExplainRawSize(array_, wanted_, size));
    const std::string letters = Letters(wanted_.size());
    axes_.clear();
    for (const char name : options_.has_axes() ? DeclaredOrder(letters) : letters) {
      axes_.push_back({.count = wanted_[letters.find(name)]});
    }
    result_.shape_assumed = true;
  }

  void SplitIntoLines() {
    const bool y_slowest = options_.has_axes() && DeclaredOrder("xyz")[0] == 'y';
    axes_[0] = {.count = wanted_[y_slowest ? 0 : 1]};
    axes_.insert(axes_.begin(), {.count = wanted_[y_slowest ? 1 : 0]});
  }

  void NameAxes() {
    std::string order;
    for (const StoredArray::Axis& axis : axes_) {
      order += letters_.find(axis.name) == std::string::npos ? '?' : axis.name;
    }
    const bool says_enough = std::ranges::count(order, '?') <= 1;
    // The axes that the file does not name take the letters that are left, in order.
    for (const char letter : letters_) {
      const std::size_t gap = order.find('?');
      if (order.find(letter) == std::string::npos && gap != std::string::npos) order[gap] = letter;
    }
    if (options_.has_axes()) {
      order = DeclaredOrder(letters_);
    } else if (!std::ranges::is_permutation(order, letters_)) {
      Fail("gives two of its axes the same name. Set axes, such as " + Setting("axes = \"xz\"") +
           ".");
    } else if (!says_enough && order == "xyz" && (array_.type == "rsf" || conventional_)) {
      order = OrderOfUnnamedVolume();
    } else if (!says_enough) {
      const bool confirmed = !wanted_.empty() && axes_.front().count != axes_.back().count;
      result_.order_assumed = !surface_ && (result_.shape_assumed || !confirmed);
    }
    for (std::size_t i = 0; i < axes_.size(); ++i) axes_[i].name = order[i];
  }

  // In RSF and SEG-Y either horizontal axis may be the slowest, and only a shape can tell.
  std::string OrderOfUnnamedVolume() const {
    if (wanted_.size() == 3 && wanted_[0] != wanted_[1]) {
      return axes_[0].count == wanted_[1] ? "yxz" : "xyz";
    }
    Fail(fmt::format("does not say whether x or y is its slowest axis. Write {}{}, or \"xyz\".",
                     Setting("axes = \"yxz\""),
                     conventional_ ? " for lines along x" : " for Madagascar's usual n2 = x"));
  }

  void CheckShape() {
    std::vector<std::int64_t> shape(axes_.size());
    for (const StoredArray::Axis& axis : axes_) {
      if (axis.count > limits::kNodesPerAxis) {
        Fail(fmt::format("has {} nodes along {}, and the limit is {}.", axis.count, axis.name,
                         limits::kNodesPerAxis));
      }
      shape[letters_.find(axis.name)] = axis.count;
    }
    has_default_shape_ = wanted_.empty() || shape == wanted_ || !options_.shape().empty();
    if (wanted_.empty() || shape == wanted_) return;

    const auto has_spacing = [](const StoredArray::Axis& axis) { return axis.spacing.has_value(); };
    const bool has_own_grid =
        !options_.spacing().empty() || std::ranges::all_of(axes_, has_spacing);
    const bool may_differ = options_.shape().empty() && request_.parameter != Parameter::kVp &&
                            shape.size() == wanted_.size();
    const bool swapped = std::ranges::is_permutation(shape, wanted_);
    if (may_differ && has_own_grid && (!swapped || options_.has_axes() || conventional_)) return;

    std::string advice = "Correct the shape, or leave it out.";
    if (swapped) {
      std::string order;
      for (const StoredArray::Axis& axis : axes_) {
        std::size_t at = 0;
        while (wanted_[at] != axis.count || order.find(letters_[at]) != std::string::npos) ++at;
        order += letters_[at];
      }
      advice = fmt::format("Its axes look swapped: if so, write {}.",
                           Setting(fmt::format("axes = \"{}\"", order)));
    } else if (may_differ) {
      advice = fmt::format("To have it resampled from a grid of its own, write {}.",
                           Setting("spacing = ..."));
    }
    Fail(fmt::format("has the shape {}, but {} was expected. {}", Bracketed(shape),
                     Bracketed(wanted_), advice));
  }

  // The entry for `name` in a list with one for each axis.
  template <typename Numbers>
  std::optional<double> Entry(const Numbers& list, char name, std::string_view key) const {
    const std::size_t size = list.size();
    if (size == 0) return std::nullopt;
    if (size == 1 && key == "spacing") return list[0];
    if (size == letters_.size()) return list[letters_.find(name)];
    if (size == 3 && letters_ == "xz") return list[name == 'x' ? 0 : 2];
    Fail(fmt::format("{} = {} must have {} values, for the axes {}.", key, Bracketed(list),
                     letters_.size(), letters_));
  }

  double UnitOf(const StoredArray::Axis& axis, std::optional<double> default_spacing) const {
    if (options_.has_length_units()) {
      return ParseUnit(Quantity::kLength, "length_units", options_.length_units());
    }
    const double step = std::abs(axis.spacing.value_or(1));
    if (axis.unit || step >= 0.25 || step == 0) return axis.unit.value_or(1);
    const auto declared = Entry(options_.spacing(), axis.name, "spacing");
    if (const auto known = declared ? declared : default_spacing) {
      if (NearlyEqual(1000 * step, *known, *known)) return 1000;
      if (declared || NearlyEqual(step, *known, *known)) return 1;
    }
    Fail(fmt::format("its spacing of {:g} looks like kilometres. Write {}, or \"m\".", step,
                     Setting("length_units = \"km\"")));
  }

  // The option, else the file, else the default.
  std::optional<double> Pick(std::string_view key, char name, std::optional<double> option,
                             std::optional<double> stored, std::optional<double> fallback,
                             double cell) const {
    if (option) return option;
    if (!stored || (fallback && conventional_ && has_default_shape_))
      return fallback ? fallback : stored;
    if (!fallback || !NearlyEqual(*stored, *fallback, cell)) {
      if (!fallback || request_.parameter != Parameter::kVp) return stored;
      Fail(fmt::format(
          "gives {0} {2:.10g} m along {1}, but [model] gives {3:.10g} m. Remove {0} from "
          "[model], or overrule the file with {4}.",
          key, name, *stored, *fallback, Setting(fmt::format("{} = ...", key))));
    }
    return fallback;
  }

  void Place(const StoredArray::Axis& axis) {
    const int index = axis.name - 'x';
    const GridDefaults& defaults = request_.defaults;
    const auto default_spacing = Entry(defaults.spacing, axis.name, "spacing");
    const auto option_spacing = Entry(options_.spacing(), axis.name, "spacing");
    const double unit = UnitOf(axis, default_spacing);
    std::optional<double> spacing;
    std::optional<double> origin;
    if (axis.spacing) spacing = std::abs(*axis.spacing) * unit;
    if (axis.origin) {
      origin = (*axis.origin + std::min(axis.spacing.value_or(0), 0.0) * (axis.count - 1)) * unit;
    }
    result_.reversed[index] = axis.spacing.value_or(0) < 0;
    if (index == kZ && result_.reversed[index]) {
      Fail("its vertical axis has a negative step. Store it as depth, increasing downwards.");
    }

    // A float32 attribute is good to 1e-7 of the spacing, and of the origin.
    spacing = Pick("spacing", axis.name, option_spacing, spacing, default_spacing,
                   0.1 * spacing.value_or(1));
    if (!spacing && request_.need_spacing) {
      Fail(fmt::format("does not give its spacing along {}. Set spacing, in metres.", axis.name));
    }
    result_.has_spacing = result_.has_spacing && spacing;
    const double step = spacing.value_or(1);
    origin = Pick("origin", axis.name, Entry(options_.origin(), axis.name, "origin"), origin,
                  Entry(defaults.origin, axis.name, "origin"),
                  step + 1e-3 * std::abs(origin.value_or(0)));
    if (!(step >= 1e-9 && step <= 1e7 && std::abs(origin.value_or(0)) <= 1e9)) {
      Fail(fmt::format(
          "spacing {:g} m and origin {:g} m along {} make no grid. Set spacing and origin.", step,
          origin.value_or(0), axis.name));
    }
    result_.grid.shape[index] = static_cast<int>(axis.count);
    result_.grid.spacing[index] = step;
    result_.grid.origin[index] = origin.value_or(0);
    result_.storage_order.push_back(index);
  }

  const StoredArray& array_;
  const ModelRequest& request_;
  const v1::ModelFile& options_;
  bool surface_;
  bool conventional_;
  std::vector<StoredArray::Axis> axes_;
  /// The shape that the options or the defaults give; empty when neither does.
  std::vector<std::int64_t> wanted_;
  std::string letters_;
  bool has_default_shape_ = true;
  ArrayGrid result_;
};

}  // namespace

ArrayGrid ResolveGrid(const StoredArray& array, const ModelRequest& request) {
  return GridResolver(array, request).Resolve();
}

std::vector<float> Arrange(std::vector<float> stored, const ArrayGrid& layout) {
  const Grid& grid = layout.grid;
  Expect(stored.size() == grid.size(), "as many values as the header gave");
  if (std::ranges::is_sorted(layout.storage_order) && layout.reversed == std::array<bool, 3>{})
    return stored;

  std::array<std::int64_t, 3> strides{};
  std::int64_t stride = 1;
  std::int64_t first = 0;
  for (auto axis = layout.storage_order.rbegin(); axis != layout.storage_order.rend(); ++axis) {
    strides[*axis] = layout.reversed[*axis] ? -stride : stride;
    if (layout.reversed[*axis]) first += stride * (grid.shape[*axis] - 1);
    stride *= grid.shape[*axis];
  }
  std::vector<float> values;
  values.reserve(stored.size());
  for (int x = 0; x < grid.shape[kX]; ++x) {
    for (int y = 0; y < grid.shape[kY]; ++y) {
      for (int z = 0; z < grid.shape[kZ]; ++z) {
        values.push_back(stored[first + x * strides[kX] + y * strides[kY] + z * strides[kZ]]);
      }
    }
  }
  return values;
}

}  // namespace fwi
