#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <map>
#include <string>
#include <vector>

#include "common/base/error.h"
#include "common/formats/io/input_file.h"

// Files are built here byte by byte from the standards, with none of the code under test.

namespace fwi {

/// A test with a directory of its own, whose name has a space and an accent.
class FileTest : public testing::Test {
 protected:
  FileTest() {
    std::string pattern = testing::TempDir() + "données de test XXXXXX";
    directory_ = ::mkdtemp(pattern.data());
  }
  ~FileTest() override { std::filesystem::remove_all(directory_); }

  std::filesystem::path Path(const std::string& name) const { return directory_ / name; }
  InputFile Named(const std::string& name) const { return {Path(name), name}; }
  InputFile Save(const std::string& name, const std::string& bytes) const {
    std::ofstream(Path(name), std::ios::binary) << bytes;
    return Named(name);
  }
  std::string Contents(const std::string& name) const {
    std::ifstream stream(Path(name), std::ios::binary);
    return {std::istreambuf_iterator<char>(stream), {}};
  }
  FileResolver Resolver() const { return LocalFiles(directory_); }

 private:
  std::filesystem::path directory_;
};

template <typename Action>
std::string RefusalOf(Action action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(accepted)";
}

inline testing::AssertionResult Mentions(const std::string& text,
                                         const std::vector<std::string>& parts) {
  for (const std::string& part : parts) {
    if (text.find(part) == std::string::npos) {
      return testing::AssertionFailure() << "\"" << part << "\" is not in: " << text;
    }
  }
  return testing::AssertionSuccess();
}

/// The statement throws InputError, whose message holds each of the texts after it.
#define EXPECT_REFUSED(statement, ...) \
  EXPECT_TRUE(::fwi::Mentions(::fwi::RefusalOf([&] { statement; }), {__VA_ARGS__}))

template <typename T>
std::string BytesOf(T value, bool big_endian = false) {
  std::string bytes(reinterpret_cast<const char*>(&value), sizeof value);
  if (big_endian) std::ranges::reverse(bytes);
  return bytes;
}

template <typename T>
std::string BytesOfAll(const std::vector<float>& values, bool big_endian = false) {
  std::string bytes;
  for (const float value : values) bytes += BytesOf(static_cast<T>(value), big_endian);
  return bytes;
}

inline std::uint32_t IbmBits(double value) {
  if (value == 0) return 0;
  const int exponent = static_cast<int>(std::floor(std::log2(std::abs(value)) / 4)) + 1;
  const auto fraction = static_cast<std::uint32_t>(std::ldexp(std::abs(value), 24 - 4 * exponent));
  return (value < 0 ? 1U << 31 : 0) | static_cast<std::uint32_t>(exponent + 64) << 24 | fraction;
}

inline std::string NpyBytes(const std::string& type, bool fortran, const std::string& shape,
                            const std::string& values) {
  const std::string header = "{'descr': '" + type +
                             "', 'fortran_order': " + (fortran ? "True" : "False") +
                             ", 'shape': (" + shape + "), }\n";
  return std::string("\x93NUMPY\1\0", 8) + BytesOf(static_cast<std::uint16_t>(header.size())) +
         header + values;
}

/// Header fields are keyed by their first byte, counted from 1.
struct SegyFixture {
  struct Trace {
    std::map<int, int> fields;
    std::vector<float> samples;
    std::string extension;
  };
  std::vector<Trace> traces;
  bool big_endian = true;
  bool seismic_unix = false;
  int format = 5;
  int interval = 4000;
  /// Written over the file header as they are.
  std::map<int, std::string> patches;
  std::string extended_text;

  std::string Short(int value) const {
    return BytesOf(static_cast<std::uint16_t>(value), big_endian);
  }

  std::string Sample(float value) const {
    if (format == 1) return BytesOf(IbmBits(value), big_endian);
    if (format == 5) return BytesOf(value, big_endian);
    if (format == 6) return BytesOf(double{value}, big_endian);
    const std::map<int, int> widths{{2, 4},  {3, 2},  {7, 3},  {8, 1},  {9, 8},
                                    {10, 4}, {11, 2}, {12, 8}, {15, 3}, {16, 1}};
    std::string bytes = BytesOf(static_cast<std::int64_t>(value)).substr(0, widths.at(format));
    if (big_endian) std::ranges::reverse(bytes);
    return bytes;
  }

  std::string Bytes() const {
    const auto put = [](std::string& target, int byte, const std::string& field) {
      target.replace(byte - 1, field.size(), field);
    };
    std::string bytes;
    if (!seismic_unix) {
      bytes = "C 1" + std::string(3197, ' ') + std::string(400, '\0');
      put(bytes, 3217, Short(interval));
      put(bytes, 3221, Short(static_cast<int>(traces.front().samples.size())));
      put(bytes, 3225, Short(format));
      for (const auto& [byte, field] : patches) put(bytes, byte, field);
      bytes += extended_text;
    }
    for (const Trace& trace : traces) {
      std::string header(240, '\0');
      put(header, 115, Short(static_cast<int>(trace.samples.size())));
      put(header, 117, Short(interval));
      for (const auto& [byte, value] : trace.fields) {
        const bool two_bytes =
            byte == 29 || byte == 69 || byte == 71 || byte == 215 || (byte >= 89 && byte < 181);
        put(header, byte, two_bytes ? Short(value) : BytesOf(value, big_endian));
      }
      bytes += header + trace.extension;
      for (const float sample : trace.samples) bytes += Sample(sample);
    }
    return bytes;
  }
};

/// Shot s, from 0, is record s + 1 at x = 100 (s + 1) m, 10 m deep. Receiver r is at x = 50 (r + 1)
/// m, 20 m deep, and its sample i is 40 s + 10 r + i.
inline SegyFixture SmallSurvey(int shots = 2, int receivers = 3, int samples = 5) {
  SegyFixture survey;
  for (int s = 0; s < shots; ++s) {
    for (int r = 0; r < receivers; ++r) {
      SegyFixture::Trace& trace = survey.traces.emplace_back();
      trace.fields = {{9, s + 1}, {41, -20}, {49, 10}, {73, 100 * (s + 1)}, {81, 50 * (r + 1)}};
      for (int i = 0; i < samples; ++i)
        trace.samples.push_back(static_cast<float>(40 * s + 10 * r + i));
    }
  }
  return survey;
}

}  // namespace fwi
