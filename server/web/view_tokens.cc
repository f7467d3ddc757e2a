#include "server/web/view_tokens.h"

#include <fmt/format.h>
#include <openssl/crypto.h>
#include <openssl/hmac.h>

#include <algorithm>
#include <array>

#include "common/base/error.h"
#include "common/rpc/content_hash.h"

namespace fwi {

ViewTokens::ViewTokens(Store& store)
    : tokens_(store.tokens), secret_(store.database.Setting("dashboard_secret")) {
  if (!secret_.empty()) return;
  secret_ = RandomHex(32);
  store.database.SetSetting("dashboard_secret", secret_);
}

std::string ViewTokens::For(const Principal& owner) const {
  constexpr int kTokenBytes = 16;
  const std::string subject = fmt::format("{} {}", owner.name, owner.issued);
  std::array<unsigned char, EVP_MAX_MD_SIZE> digest{};
  Expect(HMAC(EVP_sha256(), secret_.data(), static_cast<int>(secret_.size()),
              reinterpret_cast<const unsigned char*>(subject.data()), subject.size(), digest.data(),
              nullptr) != nullptr,
         "HMAC-SHA-256");
  std::string token = "view_";
  for (int i = 0; i < kTokenBytes; ++i) token += fmt::format("{:02x}", digest[i]);
  return token;
}

bool ViewTokens::Admits(std::string_view token) const {
  if (const std::optional<Principal> holder = tokens_.Identify(token))
    return holder->role != Role::kWorker;
  return std::ranges::any_of(tokens_.List(), [&](const Principal& owner) {
    const std::string derived = For(owner);
    return token.size() == derived.size() &&
           CRYPTO_memcmp(token.data(), derived.data(), token.size()) == 0;
  });
}

}  // namespace fwi
