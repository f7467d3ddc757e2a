#pragma once

#include <string>
#include <string_view>

#include "server/store/store.h"

namespace fwi {

/// A link ends up in browser histories and chats, so it never carries a token that can change
/// anything. It carries one derived from its owner's, which only the dashboard accepts, and which
/// ends when theirs is revoked.
class ViewTokens {
 public:
  explicit ViewTokens(Store& store);

  std::string For(const Principal& owner) const;
  /// True for a derived token, and for the own token of a viewer, a user or an admin.
  bool Admits(std::string_view token) const;

 private:
  const TokenStore& tokens_;
  std::string secret_;
};

}  // namespace fwi
