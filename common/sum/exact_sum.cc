#include "common/sum/exact_sum.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "common/base/error.h"

namespace fwi {

ExactSum::ExactSum(int top, std::vector<std::int64_t> digits)
    : top_(top), digits_(std::move(digits)) {
  if (top < kLowestTop || top > kHighestTop || digits_.size() % 2 != 0) {
    throw std::invalid_argument("a sum arrived damaged");
  }
}

void ExactSum::Add(std::span<const float> term, double scale) { AddTerm(term, scale); }

void ExactSum::Add(std::span<const double> term, double scale) { AddTerm(term, scale); }

template <typename Real>
void ExactSum::AddTerm(std::span<const Real> term, double scale) {
  double largest = 0;
  bool finite = true;
  for (const Real value : term) {
    const double magnitude = std::abs(value * scale);
    finite &= magnitude <= std::numeric_limits<double>::max();
    largest = std::max(largest, magnitude);
  }
  if (!finite) throw NumericalError("a shot's contribution is not finite");
  const int top = largest > 0
                      ? static_cast<int>(std::floor(std::ilogb(largest) / double{kDigitBits}))
                      : kLowestTop;
  Prepare(term.size(), top);

  // Scaling by powers of two, truncating and subtracting are all exact.
  const double unit = std::ldexp(1.0, -kDigitBits * top_);
  const double base = std::ldexp(1.0, kDigitBits);
  for (std::size_t i = 0; i < term.size(); ++i) {
    const double scaled = term[i] * scale * unit;
    const auto high = static_cast<std::int64_t>(scaled);
    digits_[2 * i] += high;
    digits_[2 * i + 1] += static_cast<std::int64_t>((scaled - static_cast<double>(high)) * base);
  }
}

void ExactSum::Merge(const ExactSum& other) {
  if (other.digits_.empty()) return;
  Prepare(other.size(), other.top_);
  if (other.top_ == top_) {
    for (std::size_t i = 0; i < digits_.size(); ++i) digits_[i] += other.digits_[i];
  } else if (other.top_ == top_ - 1) {
    for (std::size_t i = 0; i < size(); ++i) digits_[2 * i + 1] += other.digits_[2 * i];
  }
}

void ExactSum::Prepare(std::size_t size, int top) {
  if (digits_.empty()) digits_.assign(2 * size, 0);
  Expect(digits_.size() == 2 * size, "terms of one size");
  if (top <= top_) return;
  for (std::size_t i = 0; i < size; ++i) {
    digits_[2 * i + 1] = top == top_ + 1 ? digits_[2 * i] : 0;
    digits_[2 * i] = 0;
  }
  top_ = top;
}

std::vector<double> ExactSum::Values() const {
  const double high = std::ldexp(1.0, kDigitBits * top_);
  const double low = std::ldexp(1.0, kDigitBits * (top_ - 1));
  std::vector<double> values(size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] =
        static_cast<double>(digits_[2 * i]) * high + static_cast<double>(digits_[2 * i + 1]) * low;
  }
  return values;
}

}  // namespace fwi
