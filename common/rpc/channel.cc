#include "common/rpc/channel.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/impl/codegen/proto_utils.h>
#include <grpcpp/security/credentials.h>

#include <mutex>

#include "common/base/clock.h"
#include "common/display/display.h"
#include "common/job/job_error.h"
#include "common/rpc/certificate.h"
#include "common/rpc/library_logs.h"
#include "common/rpc/protocol.h"
#include "fwi/v1/pool_service.pb.h"

namespace fwi {
namespace {

using google::protobuf::Message;

std::string MethodPath(const Message& request) {
  const google::protobuf::ServiceDescriptor& service = *request.GetDescriptor()->file()->service(0);
  for (int i = 0; i < service.method_count(); ++i) {
    if (service.method(i)->input_type() == request.GetDescriptor()) {
      return fmt::format("/{}/{}", service.full_name(), service.method(i)->name());
    }
  }
  throw std::logic_error(fmt::format("no method takes {}", request.GetTypeName()));
}

std::shared_ptr<grpc::Channel> Connect(const Access& access) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_CHANNELZ, 0);
  // Despite its name, this is the timeout for connecting.
  arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 10'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMilliseconds);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 2 * kKeepaliveMilliseconds);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetMaxReceiveMessageSize(kMaxMessageBytes);
  const std::optional<CertificateFacts> facts = ExamineCertificate(access.certificate);
  if (facts && facts->generated) arguments.SetSslTargetNameOverride(kGeneratedName);
  return grpc::CreateCustomChannel("dns:///" + access.address,
                                   grpc::SslCredentials({.pem_root_certs = access.certificate}),
                                   arguments);
}

/// gRPC says only that the handshake failed, so this looks at the server's certificate itself.
std::string ExplainHandshake(const Access& access) {
  const std::string chain = FetchCertificates(access.address);
  const std::optional<CertificateFacts> facts = ExamineCertificate(chain);
  if (!facts)
    return "It presents no certificate. It may be restarting, or another program may have that "
           "port.";
  if (WallTime() < facts->valid_from) {
    return fmt::format("Its certificate is valid only from {}. Check this machine's clock.",
                       ShowTime(facts->valid_from));
  }
  const TrustCheck trust = CheckTrust(chain, access.certificate);
  if (WallTime() > trust.valid_until) {
    return fmt::format("{} certificate expired on {}. Its owner must renew it and restart fwid.",
                       trust.valid_until < facts->valid_until ? "Its authority's" : "Its",
                       ShowTime(trust.valid_until));
  }
  if (!trust.fault.empty()) {
    return fmt::format(
        "Its certificate is not trusted ({}). The access file may be that of another server, or "
        "older than the certificate.",
        trust.fault);
  }
  const std::string host = access.address.substr(0, access.address.rfind(':'));
  if (facts->generated || CertificateNames(chain, host)) return "It may be restarting.";
  return fmt::format(
      "Its certificate is for {}, and not for {}. Put one of those in the access file's `address`.",
      facts->names, host);
}

[[noreturn]] void ThrowStatus(const grpc::Status& status, const Access& access) {
  const RpcError error(static_cast<RpcCode>(status.error_code()), status.error_message());
  if (error.code() == RpcCode::kInvalidArgument) {
    if (!status.error_details().empty()) throw JobError(status.error_details(), error.what());
    throw InputError(error.what());
  }
  if (error.code() == RpcCode::kUnimplemented && status.error_message().empty()) {
    throw RpcError(error.code(),
                   fmt::format("fwid at {} is of an older release, which cannot do this. Restart "
                               "it from this one; its jobs will go on.",
                               access.address));
  }
  if (error.transient()) {
    const std::string& cause = status.error_message();
    const std::size_t colon = cause.rfind(": ");
    const bool handshake =
        cause.find("andshake") != cause.npos || cause.find("certificate") != cause.npos;
    throw RpcError(
        error.code(),
        fmt::format("Cannot reach fwid at {} ({}). {}", access.address,
                    colon == cause.npos ? cause : cause.substr(colon + 2),
                    handshake ? ExplainHandshake(access)
                              : "Is it running, and can this machine reach that address?"));
  }
  throw RpcError(error);
}

}  // namespace

struct Channel::Stub {
  explicit Stub(const Access& access) : generic(Connect(access)) {}
  grpc::TemplatedGenericStub<Message, Message> generic;
};

Channel::Channel(Access access) : access_(std::move(access)) { PrepareGrpc(); }

std::shared_ptr<Channel::Stub> Channel::stub() const {
  const std::lock_guard lock(mutex_);
  if (!stub_) stub_ = std::make_shared<Stub>(access_);
  return stub_;
}

// A new connection is tried at once. The old one would wait: gRPC reconnects only while some call
// drives it, and after a partition TCP can take minutes to send again.
void Channel::Discard(const std::shared_ptr<Stub>& failed) const {
  const std::lock_guard lock(mutex_);
  if (stub_ == failed) stub_.reset();
}

void Channel::Call(const Message& request, Message& response, const CallOptions& options) const {
  const auto after = [](double seconds) {
    using std::chrono::system_clock;
    return system_clock::now() + duration_cast<system_clock::duration>(Seconds(seconds));
  };
  grpc::ClientContext context;
  context.AddMetadata("authorization", "Bearer " + access_.token);
  context.AddMetadata(kProtocolKey, kProtocolVersion);
  context.set_deadline(after(options.timeout_seconds));
  grpc::CompletionQueue queue;
  grpc::Status status;
  const std::shared_ptr<Stub> used = stub();
  const auto call = used->generic.PrepareUnaryCall(&context, MethodPath(request), request, &queue);
  call->StartCall();
  call->Finish(&response, &status, &status);
  void* tag = nullptr;
  bool ok = false;
  while (queue.AsyncNext(&tag, &ok, after(0.04)) == grpc::CompletionQueue::TIMEOUT) {
    if (used != stub() || (options.cancelled && options.cancelled())) context.TryCancel();
  }
  queue.Shutdown();
  while (queue.Next(&tag, &ok)) {
  }
  const grpc::StatusCode code = status.error_code();
  if (code == grpc::UNAVAILABLE || code == grpc::DEADLINE_EXCEEDED) Discard(used);
  if (!status.ok()) ThrowStatus(status, access_);

  const auto& metadata = context.GetServerInitialMetadata();
  const auto found = metadata.find(kProtocolKey);
  const std::string version =
      found == metadata.end() ? "none" : std::string(found->second.begin(), found->second.end());
  if (version != kProtocolVersion) {
    throw RpcError(RpcCode::kUnimplemented,
                   fmt::format("The server at {} speaks protocol {} and this program speaks {}. "
                               "Install the same release of otfwi on both.",
                               access_.address, version, kProtocolVersion));
  }
}

void PrepareGrpc() {
  static std::once_flag once;
  std::call_once(once, [] {
    setenv("GRPC_DNS_RESOLVER", "native", 0);
    RouteLibraryLogs();
    grpc_init();  // Held for good: shutting gRPC down and starting it again is slow.
  });
}

}  // namespace fwi
