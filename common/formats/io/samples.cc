#include "common/formats/io/samples.h"

#include <cmath>
#include <cstdint>
#include <limits>

#include "common/base/error.h"
#include "common/formats/io/words.h"

namespace fwi {
namespace {

using Kind = SampleType::Kind;

// ± fraction × 2^-24 × 16^(exponent - 64), which holds for unnormalised fractions too.
float FromIbm(std::uint32_t word) {
  const std::uint64_t power = 4 * ((word >> 24) & 0x7f) + (1023 - 256 - 24);
  const auto scale = std::bit_cast<double>(std::uint64_t{word >> 31} << 63 | power << 52);
  return static_cast<float>((word & 0xffffff) * scale);
}

float FromHalf(std::uint16_t word) {
  const int exponent = (word >> 10) & 0x1f;
  const int fraction = word & 0x3ff;
  float size = std::ldexp(static_cast<float>(exponent == 0 ? fraction : fraction + 1024),
                          std::max(exponent, 1) - 25);
  if (exponent == 0x1f) size = fraction == 0 ? std::numeric_limits<float>::infinity() : NAN;
  return (word >> 15) != 0 ? -size : size;
}

// The x87's 80 bits in 16 bytes, which is NumPy's longdouble on x86-64.
float FromExtended(const char* bytes, std::endian order) {
  const bool little = order == std::endian::little;
  const auto fraction = Load<std::uint64_t>(bytes + (little ? 0 : 8), order);
  const auto top = Load<std::uint16_t>(bytes + (little ? 8 : 6), order);
  const double size = std::ldexp(static_cast<double>(fraction), (top & 0x7fff) - 16383 - 63);
  return static_cast<float>((top >> 15) != 0 ? -size : size);
}

float FromInteger(const char* bytes, SampleType type, std::endian order) {
  std::uint64_t word = 0;
  for (int i = 0; i < type.bytes; ++i) {
    const char byte = bytes[order == std::endian::big ? i : type.bytes - 1 - i];
    word = word << 8 | static_cast<unsigned char>(byte);
  }
  if (type.kind == Kind::kUnsigned) return static_cast<float>(word);
  const int unused_bits = 64 - 8 * type.bytes;
  return static_cast<float>(static_cast<std::int64_t>(word << unused_bits) >> unused_bits);
}

}  // namespace

std::string Name(SampleType type) {
  constexpr std::array kKindNames{"float", "ibm", "int", "uint"};
  return fmt::format("{}{}", kKindNames[static_cast<int>(type.kind)], 8 * type.bytes);
}

std::string Describe(SampleType type, std::endian order) {
  return fmt::format("{}-endian {}", order == std::endian::big ? "big" : "little", Name(type));
}

SampleType ParseSampleType(std::string_view name) {
  const int index = Choose("sample_type", name,
                           {"int8", "int16", "int24", "int32", "int64", "uint8", "uint16", "uint24",
                            "uint32", "uint64", "float16", "float32", "float64", "ibm32"});
  constexpr std::array kIntegerBytes{1, 2, 3, 4, 8};
  if (index < 10) return {index < 5 ? Kind::kSigned : Kind::kUnsigned, kIntegerBytes[index % 5]};
  if (index < 13) return {Kind::kFloat, 2 << (index - 10)};
  return {Kind::kIbm, 4};
}

std::endian ParseByteOrder(std::string_view name) {
  return Choose("byte_order", name, {"big", "little"}) == 0 ? std::endian::big
                                                            : std::endian::little;
}

void DecodeSamples(const char* bytes, SampleType type, std::endian order, std::span<float> values) {
  const auto each = [&](auto convert) {
    for (float& value : values) {
      value = convert(bytes);
      bytes += type.bytes;
    }
  };
  if (type.kind == Kind::kIbm) {
    each([=](const char* at) { return FromIbm(Load<std::uint32_t>(at, order)); });
  } else if (type.kind != Kind::kFloat) {
    each([=](const char* at) { return FromInteger(at, type, order); });
  } else if (type.bytes == 2) {
    each([=](const char* at) { return FromHalf(Load<std::uint16_t>(at, order)); });
  } else if (type.bytes == 4) {
    each([=](const char* at) { return Load<float>(at, order); });
  } else if (type.bytes == 8) {
    each([=](const char* at) { return static_cast<float>(Load<double>(at, order)); });
  } else {
    each([=](const char* at) { return FromExtended(at, order); });
  }
}

}  // namespace fwi
