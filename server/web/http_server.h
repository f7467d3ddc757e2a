#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <string>

namespace fwi {

struct HttpRequest {
  std::string path;
  std::map<std::string, std::string> query;
  /// From the header "Authorization: Bearer TOKEN".
  std::string bearer;
};

struct HttpResponse {
  std::string type = "text/plain; charset=utf-8";
  std::string body;
  int status = 200;
};

/// Answers GET and HEAD, one request for each connection, until it is destroyed. While idle it has
/// one thread, which sleeps.
class HttpServer {
 public:
  /// Is called from several threads at once, and does not throw.
  using Handler = std::function<HttpResponse(const HttpRequest&)>;

  struct Options {
    std::string host;
    int port = 0;
    /// PEM files; both empty for plain HTTP.
    std::filesystem::path certificate;
    std::filesystem::path key;
  };

  /// Null when the address cannot be bound. Throws InputError for a bad certificate or key.
  static std::unique_ptr<HttpServer> Start(const Options& options, Handler handler);
  virtual ~HttpServer() = default;
};

}  // namespace fwi
