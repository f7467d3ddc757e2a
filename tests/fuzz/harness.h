#pragma once

#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>

#include "common/base/error.h"
#include "common/formats/io/input_file.h"

namespace fwi {

/// A fuzzer's input as a file in memory, less its last bytes, which choose options.
class FuzzInput {
 public:
  static constexpr std::size_t kOptionBytes = 2;

  FuzzInput(const std::uint8_t* data, std::size_t size)
      : bytes_(reinterpret_cast<const char*>(data), size) {
    for (std::size_t i = 0; i < kOptionBytes && !bytes_.empty(); ++i) {
      options_ = options_ << 8 | static_cast<unsigned char>(bytes_.back());
      bytes_.remove_suffix(1);
    }
    Expect(::write(descriptor_, bytes_.data(), bytes_.size()) == std::ssize(bytes_), "memory");
  }
  ~FuzzInput() { ::close(descriptor_); }
  FuzzInput(const FuzzInput&) = delete;
  FuzzInput& operator=(const FuzzInput&) = delete;

  std::string_view bytes() const { return bytes_; }
  InputFile File(const std::string& name) const {
    return {"/proc/self/fd/" + std::to_string(descriptor_), name};
  }
  /// Takes the next option, from 0 to `choices` - 1.
  int Take(int choices) {
    const int choice = options_ % choices;
    options_ /= choices;
    return choice;
  }

 private:
  std::string_view bytes_;
  int options_ = 0;
  int descriptor_ = ::memfd_create("input", MFD_CLOEXEC);
};

/// Refusing is right. Any other exception, like any crash, is a finding.
template <typename Action>
void AllowRefusal(Action action) {
  try {
    action();
  } catch (const InputError& error) {
    Expect(error.what()[0] != '\0', "a reason for each refusal");
  }
}

/// Adds a seed to the corpus that tests/fuzz/run names: `write` makes a valid file at a path.
template <typename Write>
void AddSeed(const std::string& name, Write write) {
  const char* const corpus = std::getenv("FWI_FUZZ_CORPUS");
  if (corpus == nullptr) return;
  const std::filesystem::path path = std::filesystem::path(corpus) / name;
  write(path);
  std::ofstream(path, std::ios::app) << std::string(FuzzInput::kOptionBytes, '\0');
}

inline void AddTextSeed(const std::string& name, std::string_view text) {
  AddSeed(name, [&](const std::filesystem::path& path) { std::ofstream(path) << text; });
}

}  // namespace fwi
