#include "common/sum/exact_sum.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "common/base/error.h"

namespace fwi {
namespace {

/// The part of a run of elements that lies in one tile.
struct TilePart {
  std::size_t tile_first;
  std::size_t in_tile;
  std::size_t in_run;
  std::size_t count;
};

template <typename Action>
void SplitAtTiles(std::size_t first, std::size_t count, const Action& action) {
  for (std::size_t done = 0; done < count;) {
    const std::size_t in_tile = (first + done) % ExactSum::kTileElements;
    const std::size_t part = std::min(count - done, ExactSum::kTileElements - in_tile);
    action(TilePart{first + done - in_tile, in_tile, done, part});
    done += part;
  }
}

template <typename Value>
bool IsAllZero(std::span<const Value> values) {
  return std::ranges::all_of(values, [](Value value) { return value == 0; });
}

}  // namespace

template <typename Real>
int ExactSum::TopOf(std::span<const Real> term, double scale) {
  double largest = 0;
  bool finite = true;
  for (const Real value : term) {
    const double magnitude = std::abs(value * scale);
    finite &= magnitude <= std::numeric_limits<double>::max();
    largest = std::max(largest, magnitude);
  }
  if (!finite) throw NumericalError("a shot's contribution is not finite");
  return largest > 0 ? static_cast<int>(std::floor(std::ilogb(largest) / double{kDigitBits}))
                     : kLowestTop;
}

template <typename Real>
void ExactSum::AddRun(std::size_t first, std::span<const Real> run, double scale) {
  // Scaling by powers of two, truncating and subtracting are all exact.
  const double unit = std::ldexp(1.0, -kDigitBits * top_);
  const double base = std::ldexp(1.0, kDigitBits);
  SplitAtTiles(first, run.size(), [&](const TilePart& part) {
    const std::span<const Real> values = run.subspan(part.in_run, part.count);
    if (IsAllZero(values)) return;
    std::int64_t* digits = &TileAt(part.tile_first)[2 * part.in_tile];
    for (std::size_t i = 0; i < values.size(); ++i) {
      const double scaled = values[i] * scale * unit;
      const auto high = static_cast<std::int64_t>(scaled);
      digits[2 * i] += high;
      digits[2 * i + 1] += static_cast<std::int64_t>((scaled - static_cast<double>(high)) * base);
    }
  });
}

void ExactSum::Add(std::span<const float> term, double scale) {
  Prepare(term.size(), TopOf(term, scale));
  AddRun(0, term, scale);
}

void ExactSum::Add(std::span<const double> term, double scale) {
  Prepare(term.size(), TopOf(term, scale));
  AddRun(0, term, scale);
}

void ExactSum::Add(const std::array<int, 3>& shape, const Window& window,
                   std::span<const double> values, double scale) {
  for (int axis = 0; axis < 3; ++axis) {
    Expect(window.first[axis] >= 0 && window.shape[axis] >= 0 &&
               window.shape[axis] <= shape[axis] - window.first[axis],
           "a window within its grid");
  }
  Expect(values.size() == window.size(), "a value for each node of the window");
  Prepare(Window{.shape = shape}.size(), TopOf(values, scale));
  const std::size_t column = window.shape[2];
  for (std::size_t x = 0; std::cmp_less(x, window.shape[0]); ++x) {
    for (std::size_t y = 0; std::cmp_less(y, window.shape[1]); ++y) {
      const std::size_t first =
          ((window.first[0] + x) * shape[1] + window.first[1] + y) * shape[2] + window.first[2];
      AddRun(first, values.subspan((x * window.shape[1] + y) * column, column), scale);
    }
  }
}

void ExactSum::Merge(const ExactSum& other) {
  if (other.size_ == 0) return;
  Prepare(other.size_, other.top_);
  other.ForEachTile([&](std::size_t first, std::span<const std::int64_t> digits) {
    MergeDigits(other.size_, other.top_, first, digits);
  });
}

void ExactSum::MergeDigits(std::size_t size, int top, std::size_t first,
                           std::span<const std::int64_t> digits) {
  const std::size_t count = digits.size() / 2;
  Expect(IsValidTop(top) && digits.size() % 2 == 0 && first <= size && count <= size - first,
         "digits that fit their sum");
  Prepare(size, top);
  if (top < top_ - 1) return;
  SplitAtTiles(first, count, [&](const TilePart& part) {
    const std::span<const std::int64_t> from = digits.subspan(2 * part.in_run, 2 * part.count);
    if (IsAllZero(from)) return;
    std::int64_t* to = &TileAt(part.tile_first)[2 * part.in_tile];
    if (top == top_) {
      for (std::size_t i = 0; i < from.size(); ++i) to[i] += from[i];
    } else {
      for (std::size_t i = 0; i < part.count; ++i) to[2 * i + 1] += from[2 * i];
    }
  });
}

ExactSum::Tile& ExactSum::TileAt(std::size_t first) {
  try {
    return tiles_[first];
  } catch (const std::bad_alloc&) {
    // A shot that lacks memory is run again, which would count what has been added of it twice.
    throw std::runtime_error("memory ran out in the middle of a sum. Give the process more.");
  }
}

void ExactSum::Prepare(std::size_t size, int top) {
  if (size_ == 0) size_ = size;
  Expect(size_ == size, "terms of one size");
  if (top <= top_) return;
  if (top > top_ + 1) tiles_.clear();
  for (auto& [first, digits] : tiles_) {
    for (std::size_t i = 0; i < kTileElements; ++i) {
      digits[2 * i + 1] = std::exchange(digits[2 * i], 0);
    }
  }
  top_ = top;
}

std::vector<double> ExactSum::Values() const {
  std::vector<double> values(size_);
  Read(0, values);
  return values;
}

void ExactSum::Read(std::size_t first, std::span<double> values) const {
  Expect(first <= size_ && values.size() <= size_ - first, "elements of the sum");
  const double high = std::ldexp(1.0, kDigitBits * top_);
  const double low = std::ldexp(1.0, kDigitBits * (top_ - 1));
  auto tile = tiles_.lower_bound(first - first % kTileElements);
  SplitAtTiles(first, values.size(), [&](const TilePart& part) {
    double* to = &values[part.in_run];
    if (tile == tiles_.end() || tile->first != part.tile_first) {
      std::fill_n(to, part.count, 0.0);
      return;
    }
    const std::int64_t* digits = &(tile++)->second[2 * part.in_tile];
    for (std::size_t i = 0; i < part.count; ++i) {
      to[i] =
          static_cast<double>(digits[2 * i]) * high + static_cast<double>(digits[2 * i + 1]) * low;
    }
  });
}

void ExactSum::ForEachRun(const RunVisitor<double>& visit) const {
  std::array<double, kTileElements> buffer{};
  ForEachTile([&](std::size_t first, std::span<const std::int64_t> digits) {
    const std::span<double> values = std::span(buffer).first(digits.size() / 2);
    Read(first, values);
    visit(first, values);
  });
}

void ExactSum::ForEachTile(const RunVisitor<std::int64_t>& visit) const {
  for (const auto& [first, digits] : tiles_) {
    visit(first, std::span(digits).first(2 * std::min(kTileElements, size_ - first)));
  }
}

}  // namespace fwi
