#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <span>
#include <string>
#include <string_view>

namespace fwi {

/// Reads a number stored in the given byte order at any alignment.
template <typename T>
T Load(const char* bytes, std::endian order) {
  std::array<char, sizeof(T)> copy{};
  std::memcpy(copy.data(), bytes, sizeof(T));
  if (order != std::endian::native) std::ranges::reverse(copy);
  return std::bit_cast<T>(copy);
}

template <typename T>
void Store(T value, std::endian order, char* bytes) {
  auto copy = std::bit_cast<std::array<char, sizeof(T)>>(value);
  if (order != std::endian::native) std::ranges::reverse(copy);
  std::memcpy(bytes, copy.data(), sizeof(T));
}

/// How one number is stored in a file.
struct SampleType {
  enum class Kind { kFloat, kIbm, kSigned, kUnsigned };
  Kind kind = Kind::kFloat;
  int bytes = 4;

  bool operator==(const SampleType&) const = default;
};

/// "float32", "ibm32", "int16", "uint8" and so on.
std::string Name(SampleType type);
/// "big-endian ibm32".
std::string Describe(SampleType type, std::endian order);

/// These read the options `sample_type` and `byte_order`, and throw InputError.
SampleType ParseSampleType(std::string_view name);
std::endian ParseByteOrder(std::string_view name);

/// Converts `values.size()` stored numbers. One too large for a float becomes infinite.
void DecodeSamples(const char* bytes, SampleType type, std::endian order, std::span<float> values);

}  // namespace fwi
