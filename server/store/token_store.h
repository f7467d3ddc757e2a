#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace fwi {

class Database;

enum class Role { kViewer, kUser, kAdmin, kWorker };

std::string_view RoleName(Role role);
/// Throws InputError.
Role RoleNamed(std::string_view name);

/// Whoever holds a token.
struct Principal {
  std::string name;
  Role role = Role::kViewer;
  double issued = 0;
};

/// Tokens are 256 random bits, so a plain hash is all that the database needs to hold.
class TokenStore {
 public:
  explicit TokenStore(Database& database);

  /// From memory, so it never waits for the disk.
  std::optional<Principal> Identify(std::string_view token) const;
  /// By name.
  std::vector<Principal> List() const;

  /// Returns the token. A name that has one already is refused, unless `replace`.
  std::string Issue(const std::string& name, Role role, bool replace = false);
  Principal Revoke(const std::string& name);

 private:
  void Reload();

  Database& database_;
  std::mutex changing_;
  mutable std::mutex mutex_;
  std::map<std::string, Principal> by_hash_;
};

}  // namespace fwi
