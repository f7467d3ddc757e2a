#pragma once

#include <filesystem>
#include <string>

namespace fwi {

/// All that a client or a pool needs to reach a server.
struct Access {
  /// HOST:PORT.
  std::string address;
  std::string token;
  /// In PEM: the server's own, or its authority's. Empty: the system's authorities.
  std::string certificate;

  bool operator==(const Access&) const = default;
};

Access ReadAccessFile(const std::filesystem::path& path);

/// With mode 0600.
void WriteAccessFile(const std::filesystem::path& path, const Access& access);

/// $XDG_STATE_HOME/otfwi, or ~/.local/state/otfwi.
std::filesystem::path DefaultStateDirectory();

}  // namespace fwi
