#include "server/web/http_server.h"

#include <poll.h>
#include <sys/eventfd.h>

#include <array>
#include <future>
#include <list>
#include <thread>

#include "common/base/clock.h"
#include "common/base/error.h"
#include "server/web/http_connection.h"

namespace fwi {
namespace {

/// Each has a thread while it lasts. Further ones wait in the kernel's queue.
constexpr std::size_t kMostConnections = 12;

using TlsContext = std::unique_ptr<SSL_CTX, decltype(&SSL_CTX_free)>;

TlsContext LoadTls(const HttpServer::Options& options) {
  if (options.key.empty()) return {nullptr, SSL_CTX_free};
  TlsContext tls(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  if (!tls) throw std::bad_alloc();
  SSL_CTX_set_min_proto_version(tls.get(), TLS1_2_VERSION);
  SSL_CTX_set_default_passwd_cb(tls.get(), [](char*, int, int, void*) { return 0; });
  if (SSL_CTX_use_certificate_chain_file(tls.get(), options.certificate.c_str()) != 1 ||
      SSL_CTX_use_PrivateKey_file(tls.get(), options.key.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(tls.get()) != 1) {
    throw InputError("{} is not the key of {}. Both must be PEM, and the key without a password.",
                     options.key.string(), options.certificate.string());
  }
  return tls;
}

HttpResponse Dispatch(const httplib::Request& request, const HttpServer::Handler& handler) {
  if (request.method != "GET" && request.method != "HEAD")
    return {.body = "The dashboard is read-only.\n", .status = 405};
  constexpr std::string_view kScheme = "Bearer ";
  const std::string credentials = request.get_header_value("Authorization");
  return handler(
      {.path = request.path,
       .query = {request.params.begin(), request.params.end()},
       .bearer = credentials.starts_with(kScheme) ? credentials.substr(kScheme.size()) : ""});
}

/// httplib speaks the protocol. We manage the connections, in order to limit them.
class Listener : public HttpServer, private httplib::Server {
 public:
  Listener(const HttpServer::Options& options, HttpServer::Handler handler)
      : tls_(LoadTls(options)) {
    set_tcp_nodelay(true);
    // Not httplib's SO_REUSEPORT, with which a second server would share the port silently.
    set_socket_options([](socket_t socket) {
      const int yes = 1;
      setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
    });
    set_default_headers({{"Content-Security-Policy",
                          "default-src 'none'; script-src 'self'; style-src 'self'; "
                          "connect-src 'self'; img-src blob: data:; base-uri 'none'; "
                          "frame-ancestors 'none'; require-trusted-types-for 'script'"},
                         {"X-Content-Type-Options", "nosniff"},
                         {"Referrer-Policy", "no-referrer"},
                         {"Cache-Control", "no-store"}});
    set_pre_routing_handler([handler = std::move(handler)](const auto& request, auto& response) {
      const HttpResponse answer = Dispatch(request, handler);
      response.status = answer.status;
      response.set_content(answer.body, answer.type);
      if (answer.status == 401) response.set_header("WWW-Authenticate", "Bearer");
      if (answer.status == 405) response.set_header("Allow", "GET, HEAD");
      return HandlerResponse::Handled;
    });
  }

  ~Listener() override { eventfd_write(stop_.number(), 1); }

  bool Open(const std::string& host, int port) {
    const bool bracketed = host.starts_with('[');
    if (!bind_to_port(bracketed ? host.substr(1, host.size() - 2) : host, port)) return false;
    socket_ = Descriptor(svr_sock_);
    // httplib's backlog of 5 is less than one browser needs.
    if (stop_.number() < 0 || ::listen(socket_.number(), 128) != 0 ||
        fcntl(socket_.number(), F_SETFL, O_NONBLOCK) != 0) {
      ThrowErrno("Cannot serve the dashboard");
    }
    acceptor_ = std::jthread([this] { Accept(); });
    return true;
  }

 private:
  void Accept() {
    std::list<std::future<void>> connections;
    for (;;) {
      std::array watched{pollfd{socket_.number(), POLLIN}, pollfd{stop_.number(), POLLIN}};
      poll(watched.data(), watched.size(), -1);
      if (watched[1].revents != 0) return;
      connections.remove_if([](const std::future<void>& connection) {
        return connection.wait_for(Seconds(0)) == std::future_status::ready;
      });
      if (connections.size() >= kMostConnections || !AcceptOne(connections))
        std::this_thread::sleep_for(Seconds(0.02));
    }
  }

  /// False when the process is out of descriptors or threads for now.
  bool AcceptOne(std::list<std::future<void>>& connections) try {
    Descriptor peer(accept4(socket_.number(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (peer.number() < 0) return false;
    connections.push_back(std::async(std::launch::async, &Listener::Serve, this, std::move(peer)));
    return true;
  } catch (const std::exception&) {
    return false;
  }

  void Serve(Descriptor peer) {
    HttpConnection connection(std::move(peer), tls_.get(), stop_);
    AnswerOneRequest(*this, connection);
  }

  /// Later versions of httplib also take the addresses of both ends, which no handler reads.
  static void AnswerOneRequest(auto& server, HttpConnection& connection) {
    constexpr bool kClose = true;
    bool closed = false;
    const auto prepare = [](httplib::Request& request) {
      // Byte ranges and compression are turned off, to save the login node's CPU time.
      request.ranges.clear();
      request.headers.erase("Accept-Encoding");
    };
    if constexpr (requires { server.process_request(connection, kClose, closed, prepare); }) {
      server.process_request(connection, kClose, closed, prepare);
    } else {
      server.process_request(connection, "", 0, "", 0, kClose, closed, prepare);
    }
  }

  TlsContext tls_;
  Descriptor socket_;
  Descriptor stop_{eventfd(0, EFD_CLOEXEC)};
  std::jthread acceptor_;
};

}  // namespace

std::unique_ptr<HttpServer> HttpServer::Start(const Options& options, Handler handler) {
  auto listener = std::make_unique<Listener>(options, std::move(handler));
  if (!listener->Open(options.host, options.port)) return nullptr;
  return listener;
}

}  // namespace fwi
