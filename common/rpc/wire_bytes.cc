#include "common/rpc/wire_bytes.h"

#include <google/protobuf/message_lite.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <limits>
#include <stdexcept>

#include "common/base/error.h"
#include "common/rpc/content_hash.h"
#include "common/rpc/protocol.h"

namespace fwi {
namespace {

static_assert(std::endian::native == std::endian::little, "arrays and digits travel as they lie");

/// Of the bytes in a message, and of the elements in a repeated field.
constexpr std::uint64_t kProtobufLimit = std::numeric_limits<int>::max();

void RequireBytes(bool enough) {
  if (!enough) throw std::invalid_argument("a transfer ends early");
}

}  // namespace

void ScatteredBytes::AppendView(std::string_view bytes) {
  if (!bytes.empty()) pieces_.push_back({size(), size() + bytes.size(), bytes.data()});
}

void ScatteredBytes::AppendCopy(std::string bytes) {
  AppendView(copies_.emplace_back(std::move(bytes)));
}

void ScatteredBytes::AppendZeros(std::uint64_t count) {
  if (count > 0) pieces_.push_back({size(), size() + count, nullptr});
}

void ScatteredBytes::AppendHeader(const google::protobuf::MessageLite& header) {
  const std::uint64_t length = header.ByteSizeLong();
  if (length > kProtobufLimit) throw std::length_error("a message exceeds 2 GB");
  AppendCopy(std::string(BytesOf(std::span(&length, 1))));
  AppendCopy(header.SerializeAsString());
}

std::string ScatteredBytes::Read(std::uint64_t offset, std::uint64_t count) const {
  Expect(offset <= size(), "an offset within the bytes");
  const std::uint64_t end = offset + std::min(count, size() - offset);
  std::string bytes;
  bytes.reserve(end - offset);
  for (auto piece = std::ranges::upper_bound(pieces_, offset, {}, &Piece::end); offset < end;
       ++piece) {
    const std::uint64_t taken = std::min(piece->end, end) - offset;
    if (piece->data == nullptr) {
      bytes.append(taken, '\0');
    } else {
      bytes.append(piece->data + (offset - piece->first), taken);
    }
    offset += taken;
  }
  return bytes;
}

ByteReader::ByteReader(std::string_view bytes)
    : ByteReader(bytes.size(), [bytes](std::uint64_t offset) {
        return std::string(bytes.substr(offset, kChunkBytes));
      }) {}

void ByteReader::Read(std::span<std::byte> bytes) {
  RequireBytes(bytes.size() <= left());
  while (!bytes.empty()) {
    if (chunk_used_ == chunk_.size()) {
      chunk_ = next_(offset_);
      chunk_used_ = 0;
      RequireBytes(!chunk_.empty());
    }
    const std::size_t taken = std::min(bytes.size(), chunk_.size() - chunk_used_);
    std::memcpy(bytes.data(), &chunk_[chunk_used_], taken);
    bytes = bytes.subspan(taken);
    chunk_used_ += taken;
    offset_ += taken;
  }
}

void ByteReader::ReadHeader(google::protobuf::MessageLite& header) {
  std::uint64_t length = 0;
  Read(std::as_writable_bytes(std::span(&length, 1)));
  RequireBytes(length <= std::min(left(), kProtobufLimit));
  std::string bytes(length, '\0');
  Read(std::as_writable_bytes(std::span(bytes)));
  if (!header.ParseFromString(bytes)) throw std::invalid_argument("a header arrived damaged");
}

void ByteReader::ReadSamples(std::uint64_t count, google::protobuf::RepeatedField<float>& samples) {
  RequireBytes(count <= std::min(left() / sizeof(float), kProtobufLimit));
  if (count == 0) return;
  samples.Clear();
  samples.Reserve(static_cast<int>(count));
  Read(std::as_writable_bytes(
      std::span(samples.AddNAlreadyReserved(static_cast<int>(count)), count)));
}

}  // namespace fwi
