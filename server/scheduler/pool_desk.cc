#include "server/scheduler/pool_desk.h"

#include <algorithm>

#include "common/rpc/content_hash.h"
#include "common/rpc/protocol.h"
#include "common/rpc/rpc_error.h"

namespace fwi {

/// What is on its way to or from one pool. It goes with the lease.
struct Transfers {
  struct Buffer {
    std::mutex mutex;
    /// The shot, or the report's part.
    int number = -1;
    std::string bytes;
    std::shared_ptr<void> memory;

    void Reset(int next = -1, std::string content = {}, std::shared_ptr<void> share = {}) {
      number = next;
      bytes.swap(content);
      memory = std::move(share);
    }
  };
  Buffer shot;
  Buffer report;
};

namespace {

constexpr double kAcquireSeconds = 5;
constexpr double kHeartbeatSeconds = 2;

PoolEntry& HolderOf(Board& board, std::uint64_t lease) {
  const auto found = board.leases.find(lease);
  if (found == board.leases.end()) throw RpcError(RpcCode::kAborted, "The lease has ended.");
  PoolEntry& pool = *found->second;
  pool.deadline = board.now + board.config.lease_seconds;
  if (!pool.lease->transfers) pool.lease->transfers = std::make_shared<Transfers>();
  return pool;
}

v1::Chunk ChunkOf(std::string_view whole, std::uint64_t offset) {
  if (offset > whole.size()) throw InputError("The offset lies past the end.");
  v1::Chunk chunk;
  chunk.set_size(whole.size());
  chunk.set_data(std::string(whole.substr(offset, kChunkBytes)));
  return chunk;
}

}  // namespace

void PoolDesk::Acquire(const v1::AcquireRequest& request, Waiter<v1::AcquireResponse> waiter) {
  const SharedBoard::Guard board = board_.Lock();
  if (board->closed) return;
  PoolEntry& pool = board->Meet(request.pool());
  if (pool.lease) board->Revoke(pool);
  board->Answer(pool.asking);
  waiter.deadline = board->now + kAcquireSeconds;
  pool.asking = std::move(waiter);
  steps_.Dispatch(*board);
}

void PoolDesk::Heartbeat(const v1::HeartbeatRequest& request,
                         Waiter<v1::HeartbeatResponse> waiter) {
  const SharedBoard::Guard board = board_.Lock();
  if (board->closed) return;
  PoolEntry& pool = board->Meet(request.pool());
  board->Answer(pool.heartbeat);
  waiter.deadline = board->now + std::min(kHeartbeatSeconds, board->config.lease_seconds / 4);
  pool.heartbeat = std::move(waiter);
  if (pool.lease && pool.lease->id == request.lease()) {
    for (const int shot : request.finished()) {
      if (pool.lease->shots.contains(shot)) pool.lease->finished.insert(shot);
    }
  } else if (request.lease() != 0) {
    v1::HeartbeatResponse response;
    response.set_revoked(request.lease());
    board->Answer(pool.heartbeat, std::move(response));
  }
}

void PoolDesk::Leave(const v1::LeaveRequest& request) {
  const SharedBoard::Guard board = board_.Lock();
  const auto found = board->pools.find(request.pool());
  if (found == board->pools.end()) return;
  PoolEntry& pool = found->second;
  if (!request.error().empty()) {
    board->DropPool(pool, "failed: " + request.error());
  } else {
    board->EndLease(pool);  // Its shots are not to blame.
    board->DropPool(pool, request.signalled() ? "was stopped by a signal" : "");
  }
  steps_.Dispatch(*board);
}

v1::Chunk PoolDesk::ReadArray(const v1::ReadArrayRequest& request) {
  const std::shared_ptr<const Round> round =
      HolderOf(*board_.Lock(), request.lease()).lease->job->round;
  const auto found = round->arrays.find(request.sha256());
  if (found == round->arrays.end()) throw InputError("The lease has no such array.");
  return ChunkOf(BytesOf(std::span(*found->second)), request.offset());
}

v1::Chunk PoolDesk::ReadShot(const v1::ReadShotRequest& request) {
  std::shared_ptr<JobEntry> job;
  std::shared_ptr<JobDriver> driver;
  std::shared_ptr<Transfers> transfers;
  {
    const SharedBoard::Guard board = board_.Lock();
    const LeaseEntry& lease = *HolderOf(*board, request.lease()).lease;
    if (!lease.shots.contains(request.shot())) throw InputError("The lease has no such shot.");
    job = lease.job;
    driver = job->driver;
    transfers = lease.transfers;
  }
  Transfers::Buffer& buffer = transfers->shot;
  const std::lock_guard lock(buffer.mutex);
  if (buffer.number != request.shot()) {
    buffer.Reset();
    Reserve(0);
    std::string bytes;
    try {
      bytes = driver->ShotInput(request.shot());
    } catch (const std::exception& error) {
      steps_.Halt(*job, *driver, error);
      throw RpcError(RpcCode::kAborted, "The job has stopped.");
    }
    std::shared_ptr<void> memory = bytes.size() > kChunkBytes ? Reserve(bytes.size()) : nullptr;
    buffer.Reset(request.shot(), std::move(bytes), std::move(memory));
  }
  v1::Chunk chunk = ChunkOf(buffer.bytes, request.offset());
  if (request.offset() + chunk.data().size() == chunk.size()) buffer.Reset();
  return chunk;
}

v1::ReportResponse PoolDesk::Report(const v1::ReportRequest& request) {
  const std::shared_ptr<Transfers> transfers =
      HolderOf(*board_.Lock(), request.lease()).lease->transfers;
  if (request.last()) {
    const std::lock_guard lock(transfers->shot.mutex);
    transfers->shot.Reset();
  }
  Transfers::Buffer& buffer = transfers->report;
  const std::lock_guard lock(buffer.mutex);
  if (buffer.number != request.part()) {
    buffer.Reset();
    buffer.Reset(request.part(), {}, Reserve(request.size()));
    buffer.bytes.reserve(std::min<std::uint64_t>(request.size(), transfer_bytes_));
  }
  if (request.offset() == buffer.bytes.size()) buffer.bytes += request.data();
  v1::ReportResponse response;
  response.set_received(buffer.bytes.size());
  if (buffer.bytes.size() < request.size()) return response;

  std::shared_ptr<void> memory = buffer.memory;
  BatchReport report = DecodeReport(buffer.bytes);
  buffer.Reset();
  const SharedBoard::Guard board = board_.Lock();
  PoolEntry& pool = HolderOf(*board, request.lease());
  const std::shared_ptr<JobEntry> job = pool.lease->job;
  board->Count(pool, report, request.last());
  steps_.Absorb(*board, job, std::move(report), std::move(memory));
  if (job->ledger.waiting() > 0) steps_.Dispatch(*board);
  return response;
}

std::shared_ptr<void> PoolDesk::Reserve(std::uint64_t bytes) {
  const std::uint64_t before = reserved_->fetch_add(bytes);
  std::shared_ptr<void> share(nullptr,
                              [reserved = reserved_, bytes](void*) { *reserved -= bytes; });
  if (before > 0 && static_cast<double>(before) + static_cast<double>(bytes) > transfer_bytes_) {
    throw RpcError(RpcCode::kResourceExhausted, "The server is busy with other transfers.");
  }
  return share;
}

}  // namespace fwi
