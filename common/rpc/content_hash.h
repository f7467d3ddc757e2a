#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>

struct evp_md_ctx_st;

namespace fwi {

/// SHA-256, in lower-case hexadecimal.
class ContentHasher {
 public:
  ContentHasher();
  void Add(std::string_view bytes);
  std::string Finish();

 private:
  std::shared_ptr<evp_md_ctx_st> context_;
};

std::string HashBytes(std::string_view bytes);

/// `progress` is told the bytes read so far, and may throw.
std::string HashFile(const std::filesystem::path& path,
                     const std::function<void(std::uint64_t)>& progress = {});

bool IsContentHash(std::string_view text);

/// Unguessable, with two digits for each byte.
std::string RandomHex(int bytes);

template <typename Value>
std::string_view BytesOf(std::span<const Value> values) {
  return {reinterpret_cast<const char*>(values.data()), values.size_bytes()};
}

}  // namespace fwi
