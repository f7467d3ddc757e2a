#include "common/rpc/batch_report.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <limits>
#include <stdexcept>

#include "common/rpc/content_hash.h"

namespace fwi {
namespace {

static_assert(std::endian::native == std::endian::little, "arrays and digits travel as they lie");

/// Removes `count` values from the front of `bytes`.
template <typename Value>
std::vector<Value> TakeValues(std::string_view& bytes, std::uint64_t count) {
  if (count > bytes.size() / sizeof(Value)) throw std::invalid_argument("a report ends early");
  std::vector<Value> values(count);
  bytes.copy(reinterpret_cast<char*>(values.data()), count * sizeof(Value));
  bytes.remove_prefix(count * sizeof(Value));
  return values;
}

}  // namespace

std::string EncodeReport(BatchReport report) {
  v1::ReportHeader header;
  header.set_rank_seconds(report.rank_seconds);
  for (v1::ShotOutput& output : report.outputs) *header.add_outputs() = std::move(output);
  std::size_t digit_bytes = 0;
  for (const auto& [name, sum] : report.sums) {
    v1::ReportHeader::Sum& entry = *header.add_sums();
    entry.set_name(name);
    entry.set_top(sum.top());
    entry.set_digits(sum.digits().size());
    digit_bytes += sum.digits().size_bytes();
  }
  const std::uint64_t length = header.ByteSizeLong();
  std::string bytes(BytesOf(std::span(&length, 1)));
  bytes.reserve(sizeof length + length + digit_bytes);
  if (!header.AppendToString(&bytes)) throw std::length_error("a shot's output exceeds 2 GB");
  for (const auto& [name, sum] : report.sums) bytes += BytesOf(sum.digits());
  return bytes;
}

BatchReport DecodeReport(std::string_view bytes) {
  const std::uint64_t length = TakeValues<std::uint64_t>(bytes, 1)[0];
  v1::ReportHeader header;
  if (length > std::min<std::uint64_t>(bytes.size(), std::numeric_limits<int>::max()) ||
      !header.ParseFromArray(bytes.data(), static_cast<int>(length))) {
    throw std::invalid_argument("a report has a damaged header");
  }
  bytes.remove_prefix(length);
  BatchReport report;
  report.rank_seconds = header.rank_seconds();
  for (v1::ShotOutput& output : *header.mutable_outputs()) {
    report.outputs.push_back(std::move(output));
  }
  for (const v1::ReportHeader::Sum& sum : header.sums()) {
    report.sums[sum.name()] = ExactSum(sum.top(), TakeValues<std::int64_t>(bytes, sum.digits()));
  }
  if (!bytes.empty()) throw std::invalid_argument("a report goes on past its sums");
  return report;
}

void MergeSums(NamedSums part, NamedSums& total) {
  total.merge(part);  // Moves the sums that are new, and leaves the others.
  for (const auto& [name, sum] : part) total[name].Merge(sum);
}

int RanksThatFit(const v1::PoolInfo::Node& node, std::uint64_t rank_bytes) {
  return static_cast<int>(std::min<std::uint64_t>(
      node.ranks(), node.memory_bytes() / std::max<std::uint64_t>(rank_bytes, 1)));
}

}  // namespace fwi
