#include "server/web/http_connection.h"

#include <poll.h>

#include <array>

#include "common/base/clock.h"

namespace fwi {
namespace {

constexpr double kRequestSeconds = 5;
constexpr double kResponseSeconds = 60;
constexpr std::size_t kMostRequestBytes = 32 << 10;

}  // namespace

HttpConnection::HttpConnection(Descriptor socket, SSL_CTX* tls, const Descriptor& stop)
    : socket_(std::move(socket)), stop_(stop), request_deadline_(SteadyTime() + kRequestSeconds) {
  if (tls == nullptr) return;
  tls_.reset(SSL_new(tls));
  if (!tls_ || SSL_set_fd(tls_.get(), socket_.number()) != 1) throw std::bad_alloc();
  SSL_set_accept_state(tls_.get());
}

HttpConnection::~HttpConnection() {
  if (tls_ && SSL_is_init_finished(tls_.get()) == 1) SSL_shutdown(tls_.get());
}

bool HttpConnection::AwaitRetry(ssize_t result, short plain_event, double deadline) const {
  short event = plain_event;
  if (tls_) {
    const int error = SSL_get_error(tls_.get(), static_cast<int>(result));
    if (error != SSL_ERROR_WANT_READ && error != SSL_ERROR_WANT_WRITE) return false;
    event = error == SSL_ERROR_WANT_READ ? POLLIN : POLLOUT;
  } else if (result == 0 || (errno != EAGAIN && errno != EINTR)) {
    return false;
  }
  const int milliseconds = static_cast<int>(1000 * (deadline - SteadyTime()));
  std::array watched{pollfd{socket_.number(), event}, pollfd{stop_.number(), POLLIN}};
  return milliseconds > 0 && poll(watched.data(), watched.size(), milliseconds) != 0 &&
         watched[1].revents == 0;
}

ssize_t HttpConnection::read(char* bytes, std::size_t size) {
  while (consumed_ == request_.size()) {
    if (request_.size() >= kMostRequestBytes) return -1;
    std::array<char, 4096> block{};
    const ssize_t count = tls_ ? SSL_read(tls_.get(), block.data(), block.size())
                               : recv(socket_.number(), block.data(), block.size(), 0);
    if (count > 0) {
      request_.append(block.data(), count);
    } else if (!AwaitRetry(count, POLLIN, request_deadline_)) {
      return -1;
    }
  }
  const std::size_t count = request_.copy(bytes, size, consumed_);
  consumed_ += count;
  return static_cast<ssize_t>(count);
}

ssize_t HttpConnection::write(const char* bytes, std::size_t size) {
  if (response_deadline_ == 0) response_deadline_ = SteadyTime() + kResponseSeconds;
  for (std::size_t sent = 0; sent < size;) {
    const ssize_t count = tls_ ? SSL_write(tls_.get(), bytes + sent, static_cast<int>(size - sent))
                               : send(socket_.number(), bytes + sent, size - sent, MSG_NOSIGNAL);
    if (count > 0) {
      sent += count;
    } else if (!AwaitRetry(count, POLLOUT, response_deadline_)) {
      return -1;
    }
  }
  return static_cast<ssize_t>(size);
}

}  // namespace fwi
