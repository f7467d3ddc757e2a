#include "server/array/workspace.h"

#include <array>
#include <cmath>

#include "common/base/extremes.h"

namespace fwi {

PagedArray Workspace::Keep(std::vector<float> values) const {
  if (!GoesToDisk(values.size())) return Share(std::move(values));
  const std::shared_ptr<const ArrayFile> file = ArrayFile::Scratch(scratch, values.size());
  ArrayWriter(*file).Write(0, values);
  return PagedArray(file);
}

PagedArray Workspace::Difference(const PagedArray& a, const PagedArray& b) const {
  return Make(
      a.size(),
      [](Piece, std::span<float> out, std::span<const float> from, std::span<const float> less) {
        for (std::size_t i = 0; i < out.size(); ++i) out[i] = from[i] - less[i];
      },
      a, b);
}

void Workspace::Multiply(const PagedArray& factors, std::span<float> values) const {
  ForEachPiece(
      values.size(),
      [values](Piece piece, std::span<const float> in) {
        for (std::size_t i = 0; i < in.size(); ++i) values[piece.first + i] *= in[i];
      },
      factors);
}

void Workspace::AddMultiple(double factor, const PagedArray& term, std::vector<float>& sum) const {
  ForEachPiece(
      sum.size(),
      [&sum, factor](Piece piece, std::span<const float> in) {
        const std::span<float> out = piece.Of(sum);
        for (std::size_t i = 0; i < out.size(); ++i)
          out[i] = static_cast<float>(out[i] + factor * in[i]);
      },
      term);
}

double Workspace::DotOfPieces(std::span<const float> a, std::span<const float> b) {
  // The lanes are written out, so that every instruction set adds in the same order.
  constexpr std::size_t kLanes = 8;
  std::array<double, kLanes> lanes{};
  std::size_t at = 0;
  for (; at + kLanes <= a.size(); at += kLanes) {
#pragma GCC unroll kLanes
    for (std::size_t lane = 0; lane < kLanes; ++lane)
      lanes[lane] += double{a[at + lane]} * b[at + lane];
  }
  double sum = std::accumulate(lanes.begin(), lanes.end(), 0.0);
  for (; at < a.size(); ++at) sum += double{a[at]} * b[at];
  return sum;
}

double Workspace::LargestMagnitudeOfPiece(std::span<const float> values) {
  const auto [low, high] = FindExtremes(values);
  return std::max(-low, high);
}

double Workspace::LargestOf(const std::vector<double>& values) {
  double largest = 0;
  for (const double value : values) {
    if (std::isnan(value)) return value;
    largest = std::max(largest, value);
  }
  return largest;
}

}  // namespace fwi
