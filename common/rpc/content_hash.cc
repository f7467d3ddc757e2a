#include "common/rpc/content_hash.h"

#include <fcntl.h>
#include <openssl/evp.h>
#include <sys/random.h>

#include <array>
#include <vector>

#include "common/base/error.h"
#include "common/process/descriptor.h"

namespace fwi {
namespace {

constexpr std::string_view kHexDigits = "0123456789abcdef";
constexpr std::size_t kHashBytes = 32;

std::string Hex(std::span<const unsigned char> bytes) {
  std::string text;
  for (const unsigned char byte : bytes) text += {kHexDigits[byte >> 4], kHexDigits[byte & 15]};
  return text;
}

}  // namespace

ContentHasher::ContentHasher() : context_(EVP_MD_CTX_new(), EVP_MD_CTX_free) {
  Expect(context_ && EVP_DigestInit_ex(context_.get(), EVP_sha256(), nullptr) == 1, "SHA-256");
}

void ContentHasher::Add(std::string_view bytes) {
  EVP_DigestUpdate(context_.get(), bytes.data(), bytes.size());
}

std::string ContentHasher::Finish() {
  std::array<unsigned char, kHashBytes> digest{};
  EVP_DigestFinal_ex(context_.get(), digest.data(), nullptr);
  return Hex(digest);
}

std::string HashBytes(std::string_view bytes) {
  ContentHasher hasher;
  hasher.Add(bytes);
  return hasher.Finish();
}

std::string HashFile(const std::filesystem::path& path,
                     const std::function<void(std::uint64_t)>& progress) {
  const Descriptor file(path, O_RDONLY);
  ContentHasher hasher;
  for (std::uint64_t offset = 0;;) {
    const std::string bytes = file.Read(offset, 1 << 20);
    if (bytes.empty()) return hasher.Finish();
    hasher.Add(bytes);
    offset += bytes.size();
    if (progress) progress(offset);
  }
}

bool IsContentHash(std::string_view text) {
  return text.size() == 2 * kHashBytes && text.find_first_not_of(kHexDigits) == text.npos;
}

std::string RandomHex(int bytes) {
  std::vector<unsigned char> random(bytes);
  if (getrandom(random.data(), random.size(), 0) != bytes) ThrowErrno("Cannot get random bytes");
  return Hex(random);
}

}  // namespace fwi
