#include "server/store/kept_index.h"

#include <zlib.h>

#include <algorithm>
#include <system_error>

#include "common/base/error.h"
#include "common/process/descriptor.h"
#include "fwi/v1/store.pb.h"

namespace fwi {
namespace {

constexpr int kIndexVersion = 1;
/// Protocol Buffers cannot hold more in one message.
constexpr std::size_t kMostIndexBytes = 2'000'000'000;
/// The file is a CRC-32 in this many hexadecimal digits, and then the message.
constexpr std::size_t kChecksumDigits = 8;

using Coordinates = google::protobuf::RepeatedField<double>;

std::string ChecksumOf(std::string_view bytes) {
  return fmt::format("{:08x}",
                     crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

template <typename Points>
void AddPoints(const Points& points, Coordinates& flat) {
  for (const auto& point : points) {
    for (const double coordinate : point) flat.Add(coordinate);
  }
}

template <std::size_t kAxes>
std::vector<std::array<double, kAxes>> PointsIn(const Coordinates& flat) {
  std::vector<std::array<double, kAxes>> points(flat.size() / kAxes);
  for (std::size_t i = 0; i < points.size(); ++i)
    std::copy_n(flat.data() + i * kAxes, kAxes, points[i].begin());
  return points;
}

void EncodeGather(const GatherEntry& gather, v1::KeptIndex::Gather& kept) {
  kept.set_record(gather.record);
  AddPoints(std::array<Point, 1>{gather.source}, *kept.mutable_source());
  AddPoints(std::array{gather.receiver_box.low, gather.receiver_box.high},
            *kept.mutable_receiver_box());
  AddPoints(gather.receiver_hull, *kept.mutable_receiver_hull());
  kept.set_min_offset(gather.min_offset);
  kept.set_max_offset(gather.max_offset);
  kept.set_ordinals(gather.ordinals.Encode());
  AddPoints(gather.receivers, *kept.mutable_receivers());
  for (const std::int64_t record : gather.shot_records) kept.add_shot_records(record);
}

GatherEntry DecodeGather(const v1::KeptIndex::Gather& kept) {
  const std::vector<Point> box = PointsIn<3>(kept.receiver_box());
  GatherEntry gather{.record = kept.record(),
                     .source = PointsIn<3>(kept.source()).at(0),
                     .receiver_box = {box.at(0), box.at(1)},
                     .receiver_hull = PointsIn<2>(kept.receiver_hull()),
                     .min_offset = kept.min_offset(),
                     .max_offset = kept.max_offset(),
                     .receivers = PointsIn<3>(kept.receivers()),
                     .shot_records = {kept.shot_records().begin(), kept.shot_records().end()}};
  for (const std::int64_t ordinal : OrdinalList::Decode(kept.ordinals()))
    gather.ordinals.Append(ordinal);
  return gather;
}

std::optional<v1::KeptIndex> ReadIndexMessage(const std::filesystem::path& path) {
  std::string content;
  try {
    content = ReadWholeFile(path);
  } catch (const std::system_error&) {
    return std::nullopt;
  }
  if (content.size() < kChecksumDigits) return std::nullopt;
  const std::string_view message = std::string_view(content).substr(kChecksumDigits);
  v1::KeptIndex kept;
  if (!content.starts_with(ChecksumOf(message)) ||
      !kept.ParseFromArray(message.data(), static_cast<int>(message.size())) ||
      kept.version() != kIndexVersion) {
    return std::nullopt;
  }
  return kept;
}

}  // namespace

void KeepIndex(const SurveyIndex& index, const std::filesystem::path& path) {
  if (index.files.empty()) return;
  v1::KeptIndex kept;
  kept.set_version(kIndexVersion);
  for (const IndexedFile& file : index.files) {
    v1::KeptIndex::File& entry = *kept.add_files();
    entry.set_name(file.file.name);
    entry.set_first_trace(file.first_trace);
    entry.set_traces(file.traces);
  }
  kept.set_samples(index.time.samples);
  kept.set_dt(index.time.dt);
  kept.set_delay(index.time.start);
  for (const GatherEntry& gather : index.geometry.gathers)
    EncodeGather(gather, *kept.add_gathers());
  kept.set_traces(index.geometry.traces);
  kept.set_has_positions(index.has_positions);
  kept.set_dead_traces(index.dead_traces);
  for (const std::string& warning : index.warnings) kept.add_warnings(warning);
  if (kept.ByteSizeLong() > kMostIndexBytes) return;
  const std::string message = kept.SerializeAsString();
  try {
    WritePrivateFile(path, ChecksumOf(message) + message);
  } catch (const std::system_error&) {
    return;  // A full disk must not stop the job here, where only time is at stake.
  }
}

std::optional<SurveyIndex> ReadKeptIndex(const std::filesystem::path& path,
                                         const std::vector<InputFile>& files,
                                         const IndexOptions& options) {
  const std::optional<v1::KeptIndex> kept = ReadIndexMessage(path);
  if (!kept ||
      !std::ranges::equal(kept->files(), files, {}, &v1::KeptIndex::File::name, &InputFile::name))
    return std::nullopt;
  SurveyIndex index{.format = options.format,
                    .time = {kept->samples(), kept->dt(), kept->delay()},
                    .geometry = {.traces = kept->traces(), .group_by = options.group_by},
                    .has_positions = kept->has_positions(),
                    .dead_traces = kept->dead_traces(),
                    .census = TraceCensus(options.component),
                    .warnings = {kept->warnings().begin(), kept->warnings().end()}};
  for (const v1::KeptIndex::File& file : kept->files())
    index.files.push_back({files[index.files.size()], file.first_trace(), file.traces()});
  for (const v1::KeptIndex::Gather& gather : kept->gathers())
    index.geometry.gathers.push_back(DecodeGather(gather));
  return index;
}

}  // namespace fwi
