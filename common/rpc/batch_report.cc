#include "common/rpc/batch_report.h"

#include <algorithm>
#include <stdexcept>

#include "common/rpc/content_hash.h"

namespace fwi {
namespace {

constexpr std::uint64_t kElementBytes = ExactSum::kDigitsPerElement * sizeof(std::int64_t);

/// In the order of ReportHeader::samples.
std::vector<v1::Gather*> GathersOf(v1::ReportHeader& header) {
  std::vector<v1::Gather*> gathers;
  for (v1::ShotOutput& output : *header.mutable_outputs()) {
    if (output.has_traces()) gathers.push_back(output.mutable_traces());
    if (output.has_observed()) gathers.push_back(output.mutable_observed());
  }
  return gathers;
}

void DescribeSum(const ExactSum& sum, WireLayout layout, v1::ReportHeader::Sum& entry) {
  entry.set_top(sum.top());
  if (layout == WireLayout::kDense) {
    entry.set_digits(ExactSum::kDigitsPerElement * sum.size());
    return;
  }
  entry.set_size(sum.size());
  std::size_t end = 0;
  sum.ForEachTile([&](std::size_t first, std::span<const std::int64_t> digits) {
    if (entry.runs().empty() || first != end) entry.add_runs()->set_first(first);
    v1::ReportHeader::Run& run = *entry.mutable_runs()->rbegin();
    end = first + digits.size() / ExactSum::kDigitsPerElement;
    run.set_count(end - run.first());
    entry.set_digits(entry.digits() + digits.size());
  });
}

void AppendDigits(const ExactSum& sum, WireLayout layout, ScatteredBytes& bytes) {
  const std::uint64_t start = bytes.size();
  const auto pad_to = [&](std::size_t element) {
    if (layout != WireLayout::kDense) return;
    bytes.AppendZeros(start + element * kElementBytes - bytes.size());
  };
  sum.ForEachTile([&](std::size_t first, std::span<const std::int64_t> digits) {
    pad_to(first);
    bytes.AppendView(BytesOf(digits));
  });
  pad_to(sum.size());
}

void RequireSoundReport(bool sound) {
  if (!sound) throw std::invalid_argument("a report does not match its header");
}

}  // namespace

ReportEncoder::ReportEncoder(BatchReport report, NamedSums sums, WireLayout layout)
    : sums_(std::move(sums)) {
  v1::ReportHeader header;
  header.set_rank_seconds(report.rank_seconds);
  header.set_longest_shot(report.longest_shot);
  if (report.overrun_shot) header.set_overrun_shot(*report.overrun_shot);
  for (v1::ShotOutput& output : report.outputs) *header.add_outputs() = std::move(output);
  if (layout == WireLayout::kTiled) {
    for (v1::Gather* gather : GathersOf(header)) {
      header.add_samples(gather->samples_size());
      samples_.emplace_back().Swap(gather->mutable_samples());
    }
  }
  for (const auto& [name, sum] : sums_) {
    v1::ReportHeader::Sum& entry = *header.add_sums();
    entry.set_name(name);
    DescribeSum(sum, layout, entry);
  }
  bytes_.AppendHeader(header);
  for (const auto& samples : samples_) {
    bytes_.AppendView(BytesOf(std::span<const float>(samples.data(), samples.size())));
  }
  for (const auto& [name, sum] : sums_) AppendDigits(sum, layout, bytes_);
}

ReportDecoder::ReportDecoder(ByteReader reader)
    : reader_(std::move(reader)), output_bytes_(reader_.left()) {
  reader_.ReadHeader(header_);
  std::uint64_t left = reader_.left();
  const auto claim = [&](std::uint64_t count, std::uint64_t bytes_each) {
    RequireSoundReport(count <= left / bytes_each);
    left -= count * bytes_each;
  };
  RequireSoundReport(header_.samples().empty() ||
                     header_.samples_size() == std::ssize(GathersOf(header_)));
  for (const std::uint64_t count : header_.samples()) claim(count, sizeof(float));
  output_bytes_ -= left;
  for (v1::ReportHeader::Sum& sum : *header_.mutable_sums()) {
    if (!sum.has_size()) {  // A dense sum is one run.
      sum.set_size(sum.digits() / ExactSum::kDigitsPerElement);
      sum.add_runs()->set_count(sum.size());
    }
    std::uint64_t end = 0;
    std::uint64_t digits = 0;
    for (const v1::ReportHeader::Run& run : sum.runs()) {
      RequireSoundReport(run.first() >= end && run.first() <= sum.size() &&
                         run.count() <= sum.size() - run.first());
      claim(run.count(), kElementBytes);
      end = run.first() + run.count();
      digits += ExactSum::kDigitsPerElement * run.count();
    }
    RequireSoundReport(digits == sum.digits() && ExactSum::IsValidTop(sum.top()));
  }
  RequireSoundReport(left == 0);
}

BatchReport ReportDecoder::TakeReport() {
  const std::vector<v1::Gather*> gathers = GathersOf(header_);
  for (int i = 0; i < header_.samples_size(); ++i) {
    reader_.ReadSamples(header_.samples(i), *gathers[i]->mutable_samples());
  }
  BatchReport report{.has_sums = !header_.sums().empty(),
                     .rank_seconds = header_.rank_seconds(),
                     .longest_shot = header_.longest_shot()};
  if (header_.has_overrun_shot()) report.overrun_shot = header_.overrun_shot();
  for (v1::ShotOutput& output : *header_.mutable_outputs()) {
    report.outputs.push_back(std::move(output));
  }
  return report;
}

void ReportDecoder::MergeSums(NamedSums& total) {
  constexpr std::uint64_t kElementsAtOnce = 32 * ExactSum::kTileElements;  // They stay in cache.
  std::vector<std::int64_t> buffer(ExactSum::kDigitsPerElement * kElementsAtOnce);
  for (const v1::ReportHeader::Sum& entry : header_.sums()) {
    ExactSum& sum = total[entry.name()];
    if (entry.size() == 0) continue;
    sum.MergeDigits(entry.size(), entry.top(), 0, {});  // Even a sum of zeros has a size.
    for (const v1::ReportHeader::Run& run : entry.runs()) {
      for (std::uint64_t done = 0; done < run.count(); done += kElementsAtOnce) {
        const std::span<std::int64_t> digits = std::span(buffer).first(
            ExactSum::kDigitsPerElement * std::min(kElementsAtOnce, run.count() - done));
        reader_.Read(std::as_writable_bytes(digits));
        sum.MergeDigits(entry.size(), entry.top(), run.first() + done, digits);
      }
    }
  }
}

int RanksThatFit(const v1::PoolInfo::Node& node, std::uint64_t rank_bytes,
                 std::uint64_t array_bytes) {
  const std::uint64_t arrays = LeastNodeBytes(node, 0, array_bytes);
  if (arrays > node.memory_bytes()) return 0;
  return static_cast<int>(std::min<std::uint64_t>(
      node.ranks(), (node.memory_bytes() - arrays) / std::max<std::uint64_t>(rank_bytes, 1)));
}

std::uint64_t LeastNodeBytes(const v1::PoolInfo::Node& node, std::uint64_t rank_bytes,
                             std::uint64_t array_bytes) {
  return rank_bytes + array_bytes * (node.array_copies() > 0 ? node.array_copies() : node.ranks());
}

}  // namespace fwi
