#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

namespace fwi {

/// A sum of arrays whose bytes depend on neither the order nor the grouping of its terms.
///
/// Every double is cut into 40-bit digits at fixed binary positions, and digits of one position
/// are added as integers, without carries (after Demmel and Nguyen 2013). Only the two highest
/// positions that any term reaches are kept, so each term is exact to 2^-40 of the largest value
/// in the sum. There is room for 2^22 terms.
class ExactSum {
 public:
  /// The sum of no terms, which takes the size of the first that it meets.
  ExactSum() = default;
  /// Rebuilds a sum from its top() and digits(). Throws std::invalid_argument on nonsense.
  ExactSum(int top, std::vector<std::int64_t> digits);

  /// Adds scale * term. Throws NumericalError, and adds nothing, if a value is not finite.
  void Add(std::span<const float> term, double scale = 1);
  void Add(std::span<const double> term, double scale = 1);
  void Merge(const ExactSum& other);

  std::size_t size() const { return digits_.size() / 2; }
  std::vector<double> Values() const;

  int top() const { return top_; }
  std::span<const std::int64_t> digits() const { return digits_; }

 private:
  static constexpr int kDigitBits = 40;
  /// Positions stop here so that their scale factors stay normal doubles.
  static constexpr int kLowestTop = -23;
  static constexpr int kHighestTop = 25;

  template <typename Real>
  void AddTerm(std::span<const Real> term, double scale);
  void Prepare(std::size_t size, int top);

  int top_ = kLowestTop;
  /// For each element, its digit of weight 2^(40 top) and then that of weight 2^(40 (top - 1)).
  std::vector<std::int64_t> digits_;
};

/// The sums that the shots of an evaluation contribute to, such as "gradient".
using NamedSums = std::map<std::string, ExactSum>;

}  // namespace fwi
