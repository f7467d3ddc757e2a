#pragma once

#include <stdexcept>
#include <string>

namespace fwi {

/// gRPC's status codes, with their numbers.
enum class RpcCode {
  kCancelled = 1,
  kUnknown = 2,
  kInvalidArgument = 3,
  kDeadlineExceeded = 4,
  kNotFound = 5,
  kAlreadyExists = 6,
  kPermissionDenied = 7,
  kResourceExhausted = 8,
  kFailedPrecondition = 9,
  kAborted = 10,
  kUnimplemented = 12,
  kInternal = 13,
  kUnavailable = 14,
  kDataLoss = 15,
  kUnauthenticated = 16,
};

/// Thrown by a handler on the server, it is thrown again by the call on the client. So are
/// InputError and JobError, which travel as kInvalidArgument.
class RpcError : public std::runtime_error {
 public:
  RpcError(RpcCode code, const std::string& message) : std::runtime_error(message), code_(code) {}

  RpcCode code() const { return code_; }
  /// The server was not reached, or went away; the call may or may not have taken effect.
  bool transient() const {
    return code_ == RpcCode::kUnavailable || code_ == RpcCode::kDeadlineExceeded ||
           code_ == RpcCode::kCancelled || code_ == RpcCode::kUnknown;
  }
  /// The server will not talk to this caller.
  bool denied() const {
    return code_ == RpcCode::kUnauthenticated || code_ == RpcCode::kPermissionDenied ||
           code_ == RpcCode::kUnimplemented;
  }

 private:
  RpcCode code_;
};

}  // namespace fwi
