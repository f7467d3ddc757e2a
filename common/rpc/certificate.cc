#include "common/rpc/certificate.h"

#include <arpa/inet.h>
#include <openssl/ec.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <array>
#include <memory>
#include <stdexcept>

namespace fwi {
namespace {

template <auto kFree>
struct Freeing {
  void operator()(auto* handle) const { kFree(handle); }
};
using Bio = std::unique_ptr<BIO, Freeing<BIO_free>>;
using Certificate = std::unique_ptr<X509, Freeing<X509_free>>;
using Key = std::unique_ptr<EVP_PKEY, Freeing<EVP_PKEY_free>>;

void CheckOpenSsl(bool succeeded) {
  if (!succeeded) throw std::runtime_error("OpenSSL could not make a certificate.");
}

Bio Reading(const std::string& text) {
  return Bio(BIO_new_mem_buf(text.data(), static_cast<int>(text.size())));
}

std::string Written(const Bio& bio) {
  char* text = nullptr;
  const long size = BIO_get_mem_data(bio.get(), &text);
  return {text, static_cast<std::size_t>(size)};
}

Certificate ParseCertificate(const std::string& pem) {
  return Certificate(PEM_read_bio_X509(Reading(pem).get(), nullptr, nullptr, nullptr));
}

void AddExtension(X509* certificate, int kind, const std::string& value) {
  const std::unique_ptr<X509_EXTENSION, Freeing<X509_EXTENSION_free>> extension(
      X509V3_EXT_conf_nid(nullptr, nullptr, kind, value.c_str()));
  CheckOpenSsl(extension && X509_add_ext(certificate, extension.get(), -1) == 1);
}

std::string AlternativeNames(const std::vector<std::string>& hosts) {
  std::string names = std::string("DNS:") + kGeneratedName + ",DNS:localhost,IP:127.0.0.1,IP:::1";
  for (std::string host : hosts) {
    if (host.starts_with('[')) host = host.substr(1, host.size() - 2);
    in6_addr address{};
    const bool numeric = inet_pton(AF_INET, host.c_str(), &address) == 1 ||
                         inet_pton(AF_INET6, host.c_str(), &address) == 1;
    if (!host.empty()) names += (numeric ? ",IP:" : ",DNS:") + host;
  }
  return names;
}

}  // namespace

KeyPair GenerateCertificate(const std::vector<std::string>& hosts) {
  const Key key(EVP_EC_gen("P-256"));
  const Certificate owner(X509_new());
  CheckOpenSsl(key && owner);
  X509* certificate = owner.get();
  X509_set_version(certificate, X509_VERSION_3);
  ASN1_INTEGER_set(X509_get_serialNumber(certificate), time(nullptr));
  // Clocks differ between nodes, and an expiry would only strand running jobs.
  X509_time_adj_ex(X509_getm_notBefore(certificate), -365, 0, nullptr);
  X509_time_adj_ex(X509_getm_notAfter(certificate), 30 * 365, 0, nullptr);
  X509_NAME* name = X509_get_subject_name(certificate);
  X509_NAME_add_entry_by_txt(name, "CN", MBSTRING_ASC,
                             reinterpret_cast<const unsigned char*>(kGeneratedName), -1, -1, 0);
  X509_set_issuer_name(certificate, name);
  X509_set_pubkey(certificate, key.get());
  AddExtension(certificate, NID_subject_alt_name, AlternativeNames(hosts));
  AddExtension(certificate, NID_ext_key_usage, "serverAuth");
  CheckOpenSsl(X509_sign(certificate, key.get(), EVP_sha256()) > 0);

  const Bio certificate_pem(BIO_new(BIO_s_mem()));
  const Bio key_pem(BIO_new(BIO_s_mem()));
  CheckOpenSsl(PEM_write_bio_X509(certificate_pem.get(), certificate) == 1);
  CheckOpenSsl(PEM_write_bio_PrivateKey(key_pem.get(), key.get(), nullptr, nullptr, 0, nullptr,
                                        nullptr) == 1);
  return {Written(certificate_pem), Written(key_pem)};
}

std::optional<CertificateFacts> ExamineCertificate(const std::string& pem) {
  const Certificate certificate = ParseCertificate(pem);
  if (!certificate) return std::nullopt;
  const bool self_signed = X509_self_signed(certificate.get(), 0) == 1;
  const bool named = X509_check_host(certificate.get(), kGeneratedName, 0, 0, nullptr) == 1;
  return CertificateFacts{
      .self_signed = self_signed,
      .generated = self_signed && named,
      .expired = X509_cmp_current_time(X509_get0_notAfter(certificate.get())) < 0};
}

bool KeyFitsCertificate(const KeyPair& pair) {
  const Certificate certificate = ParseCertificate(pair.certificate);
  std::array<char, 1> no_password{};
  const Key key(
      PEM_read_bio_PrivateKey(Reading(pair.key).get(), nullptr, nullptr, no_password.data()));
  return certificate && key && X509_check_private_key(certificate.get(), key.get()) == 1;
}

}  // namespace fwi
