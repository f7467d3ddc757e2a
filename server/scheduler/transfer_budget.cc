#include "server/scheduler/transfer_budget.h"

#include "common/rpc/rpc_error.h"

namespace fwi {

TransferBudget::Share TransferBudget::Reserve(std::uint64_t bytes) {
  if (bytes == 0) return nullptr;
  const bool oversized = static_cast<double>(bytes) > most_bytes_ / 2;
  std::uint64_t& used = oversized ? use_->oversized_bytes : use_->ordinary_bytes;
  {
    const std::lock_guard lock(use_->mutex);
    if (oversized ? used > 0 : static_cast<double>(used + bytes) > most_bytes_) {
      throw RpcError(RpcCode::kResourceExhausted, "The server is busy with other transfers.");
    }
    used += bytes;
  }
  return {nullptr, [use = use_, &used, bytes](void*) {
            const std::lock_guard lock(use->mutex);
            used -= bytes;
          }};
}

}  // namespace fwi
