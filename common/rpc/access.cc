#include "common/rpc/access.h"

#include <algorithm>
#include <cstdlib>

#include "common/base/error.h"
#include "common/process/descriptor.h"
#include "common/rpc/certificate.h"
#include "common/settings/settings_file.h"

namespace fwi {

Access ReadAccessFile(const std::filesystem::path& path) {
  SettingsFile file(path);
  Access access;
  file.Read("address", access.address);
  file.Read("token", access.token);
  file.Read("certificate", access.certificate);
  const auto plain = [](const std::string& text) {
    return std::ranges::all_of(text, [](char c) { return c > ' ' && c <= '~'; });
  };
  constexpr const char* kCure = "Copy the file that fwid or `fwictl token issue` wrote.";
  if (access.address.empty() || !plain(access.address)) {
    file.Refuse("address", fmt::format("must be HOST:PORT. {}", kCure));
  }
  if (!plain(access.token)) file.Refuse("token", fmt::format("is damaged. {}", kCure));
  if (!access.certificate.empty() && !ExamineCertificate(access.certificate)) {
    file.Refuse("certificate", fmt::format("is not a certificate in PEM. {}", kCure));
  }
  return access;
}

void WriteAccessFile(const std::filesystem::path& path, const Access& access) {
  WritePrivateFile(path,
                   fmt::format("# Whoever has this file can use the server. Keep it private.\n"
                               "address = \"{}\"\ntoken = \"{}\"\ncertificate = '''\n{}'''\n",
                               access.address, access.token, access.certificate));
}

std::filesystem::path DefaultStateDirectory() {
  const char* state = std::getenv("XDG_STATE_HOME");
  if (state != nullptr && *state != '\0') return std::filesystem::path(state) / "otfwi";
  const char* home = std::getenv("HOME");
  return std::filesystem::path(home != nullptr ? home : ".") / ".local/state/otfwi";
}

}  // namespace fwi
