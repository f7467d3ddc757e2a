#include "common/formats/io/units.h"

#include <array>

#include "common/base/error.h"
#include "common/formats/io/words.h"

namespace fwi {
namespace {

struct Unit {
  Quantity quantity;
  double scale;
  /// Each spelling stands between spaces, in lower case and without punctuation.
  std::string_view spellings;
};

constexpr std::array kUnits{
    Unit{Quantity::kLength, 1, " m meter meters metre metres "},
    Unit{Quantity::kLength, 1000, " km kilometer kilometers kilometre kilometres "},
    Unit{Quantity::kLength, 0.01, " cm centimeter centimeters centimetre centimetres "},
    Unit{Quantity::kLength, 0.001, " mm millimeter millimeters millimetre millimetres "},
    Unit{Quantity::kLength, 1000 * kMetresPerFoot, " kft "},
    Unit{Quantity::kLength, kMetresPerFoot, " ft feet foot "},
    Unit{Quantity::kTime, 1, " s sec secs second seconds "},
    Unit{Quantity::kTime, 1e-3, " ms msec millisecond milliseconds "},
    Unit{Quantity::kTime, 1e-6, " us usec µs μs microsecond microseconds "},
    Unit{Quantity::kVelocity, 1, " ms msec mps ms1 "},
    Unit{Quantity::kVelocity, 1000, " kms kmsec kmps kms1 "},
    Unit{Quantity::kVelocity, kMetresPerFoot, " fts ftsec fps ftps fts1 feets "},
    Unit{Quantity::kDensity, 1, " kgm3 kgm³ "},
    Unit{Quantity::kDensity, 1000, " gcm3 gcm³ gcc "},
    Unit{Quantity::kRatio, 1, " 1 fraction "},
    Unit{Quantity::kRatio, 0.01, " percent % "},
};

}  // namespace

std::optional<double> UnitScale(Quantity quantity, std::string_view unit) {
  std::string word = LowerCase(unit);
  std::erase_if(word,
                [](char c) { return std::string_view(" /_^-.*").find(c) != std::string::npos; });
  for (const Unit& known : kUnits) {
    if (known.quantity == quantity && known.spellings.find(" " + word + " ") != std::string::npos) {
      return known.scale;
    }
  }
  return std::nullopt;
}

double ParseUnit(Quantity quantity, std::string_view key, std::string_view unit) {
  if (const auto scale = UnitScale(quantity, unit)) return *scale;
  throw InputError("{} = \"{}\" does not apply here. Use {}.", key, unit, KnownUnits(quantity));
}

std::string_view KnownUnits(Quantity quantity) {
  constexpr std::array kLists{"no unit",           "mm, cm, m, km or ft", "s, ms or us",
                              "m/s, km/s or ft/s", "kg/m3 or g/cm3",      "fraction or percent"};
  return kLists[static_cast<int>(quantity)];
}

}  // namespace fwi
