#include "server/store/token_store.h"

#include <algorithm>
#include <array>

#include "common/base/clock.h"
#include "common/base/error.h"
#include "common/rpc/content_hash.h"
#include "common/rpc/rpc_error.h"
#include "server/store/database.h"

namespace fwi {
namespace {

constexpr std::array<std::string_view, 4> kRoleNames{"viewer", "user", "admin", "worker"};

void CheckTokenName(const std::string& name) {
  const auto allowed = [](unsigned char c) {
    return std::isalnum(c) || c == '.' || c == '_' || c == '-' || c == '@';
  };
  if (name.empty() || name.size() > 64 || !std::ranges::all_of(name, allowed)) {
    throw InputError("A token's name is 1 to 64 letters, digits or any of \"._-@\".");
  }
}

}  // namespace

std::string_view RoleName(Role role) { return kRoleNames.at(static_cast<int>(role)); }

Role RoleNamed(std::string_view name) {
  const auto* found = std::ranges::find(kRoleNames, name);
  if (found == kRoleNames.end()) {
    throw InputError("\"{}\" is not a role. Use admin, user, viewer or worker.", name);
  }
  return static_cast<Role>(found - kRoleNames.begin());
}

TokenStore::TokenStore(Database& database) : database_(database) { Reload(); }

void TokenStore::Reload() {
  std::map<std::string, Principal> loaded;
  database_.Read([&](Sql& sql) {
    sql.Each("SELECT sha256, name, role, issued FROM tokens", [&](SQLite::Statement& row) {
      loaded[row.getColumn(0).getString()] = {row.getColumn(1).getString(),
                                              RoleNamed(row.getColumn(2).getString()),
                                              row.getColumn(3).getDouble()};
    });
  });
  const std::lock_guard lock(mutex_);
  by_hash_ = std::move(loaded);
}

std::optional<Principal> TokenStore::Identify(std::string_view token) const {
  const std::string hash = HashBytes(token);
  const std::lock_guard lock(mutex_);
  const auto found = by_hash_.find(hash);
  return found == by_hash_.end() ? std::nullopt : std::optional(found->second);
}

std::vector<Principal> TokenStore::List() const {
  std::vector<Principal> all;
  const std::lock_guard lock(mutex_);
  all.reserve(by_hash_.size());
  for (const auto& [hash, principal] : by_hash_) all.push_back(principal);
  std::ranges::sort(all, {}, &Principal::name);
  return all;
}

std::string TokenStore::Issue(const std::string& name, Role role, bool replace) {
  CheckTokenName(name);
  const std::lock_guard lock(changing_);
  if (!replace && std::ranges::count(List(), name, &Principal::name) > 0) {
    throw RpcError(
        RpcCode::kAlreadyExists,
        fmt::format("{0} has a token already. `fwictl token revoke {0}` ends it.", name));
  }
  std::string token = "fwi_" + RandomHex(32);
  database_.Write([&](Sql& sql) {
    sql.Run("REPLACE INTO tokens VALUES (?, ?, ?, ?)", name, std::string(RoleName(role)),
            HashBytes(token), WallTime());
  });
  Reload();
  return token;
}

Principal TokenStore::Revoke(const std::string& name) {
  const std::lock_guard lock(changing_);
  const std::vector<Principal> all = List();
  const auto found = std::ranges::find(all, name, &Principal::name);
  if (found == all.end()) {
    throw RpcError(RpcCode::kNotFound, "No token has that name. `fwictl token list` shows them.");
  }
  database_.Write([&](Sql& sql) { sql.Run("DELETE FROM tokens WHERE name = ?", name); });
  Reload();
  return *found;
}

}  // namespace fwi
