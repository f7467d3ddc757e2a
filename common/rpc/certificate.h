#pragma once

#include <optional>
#include <string>
#include <vector>

namespace fwi {

/// The name in every generated certificate. A client that holds the very certificate checks for
/// this name, so any address will do, the near end of an SSH tunnel too.
inline constexpr const char* kGeneratedName = "fwid";

/// Both in PEM.
struct KeyPair {
  std::string certificate;
  std::string key;
};

/// A self-signed P-256 certificate for kGeneratedName, loopback and `hosts`.
KeyPair GenerateCertificate(const std::vector<std::string>& hosts);

struct CertificateFacts {
  bool self_signed = false;
  bool generated = false;
  bool expired = false;
};

/// Of the first certificate in `pem`, if there is one.
std::optional<CertificateFacts> ExamineCertificate(const std::string& pem);

bool KeyFitsCertificate(const KeyPair& pair);

}  // namespace fwi
