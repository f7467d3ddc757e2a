#pragma once

#include <httplib.h>

#include <memory>
#include <string>

#include "common/process/descriptor.h"

namespace fwi {

/// One accepted socket, with or without TLS. httplib's own streams let a peer without a token send
/// headers of any length at any pace; this one bounds both, and gives up when the server stops.
class HttpConnection : public httplib::Stream {
 public:
  /// `socket` does not block. `tls` may be null. `stop` becomes readable when the server stops.
  HttpConnection(Descriptor socket, SSL_CTX* tls, const Descriptor& stop);
  ~HttpConnection() override;

  // Each version of httplib has only some of these, as pure virtual functions.
  // NOLINTBEGIN(modernize-use-override, readability-convert-member-functions-to-static)
  bool is_writable() const { return true; }
  bool wait_readable() const { return true; }
  bool wait_writable() const { return true; }
  time_t duration() const { return 0; }
  // NOLINTEND(modernize-use-override, readability-convert-member-functions-to-static)

  bool is_readable() const override { return true; }
  ssize_t read(char* bytes, std::size_t size) override;
  ssize_t write(const char* bytes, std::size_t size) override;
  void get_remote_ip_and_port(std::string& /*ip*/, int& /*port*/) const override {}
  void get_local_ip_and_port(std::string& /*ip*/, int& /*port*/) const override {}
  socket_t socket() const override { return socket_.number(); }

 private:
  /// After a transfer that gave `result`, waits until it may be tried again. False if it may not.
  bool AwaitRetry(ssize_t result, short plain_event, double deadline) const;

  Descriptor socket_;
  const Descriptor& stop_;
  std::unique_ptr<SSL, decltype(&SSL_free)> tls_{nullptr, SSL_free};
  double request_deadline_;
  std::string request_;
  std::size_t consumed_ = 0;
  double response_deadline_ = 0;
};

}  // namespace fwi
