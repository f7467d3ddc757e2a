#pragma once

#include <google/protobuf/repeated_field.h>

#include <cstdint>
#include <deque>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace google::protobuf {
class MessageLite;
}

// What reports and shot inputs have in common on the wire: a header with its length in front, and
// then bulk data that never passes through Protocol Buffers, whose messages end at 2 GB.

namespace fwi {

/// Bytes that are put together only as they are read, from pieces that stay where they are.
class ScatteredBytes {
 public:
  ScatteredBytes() = default;
  ScatteredBytes(const ScatteredBytes&) = delete;
  ScatteredBytes& operator=(const ScatteredBytes&) = delete;

  /// `bytes` must outlive this object.
  void AppendView(std::string_view bytes);
  void AppendCopy(std::string bytes);
  void AppendZeros(std::uint64_t count);
  /// Its length as a uint64, and then the message. Throws std::length_error beyond 2 GB.
  void AppendHeader(const google::protobuf::MessageLite& header);

  std::uint64_t size() const { return pieces_.empty() ? 0 : pieces_.back().end; }
  /// Fewer than `count` bytes at the end.
  std::string Read(std::uint64_t offset, std::uint64_t count) const;

 private:
  struct Piece {
    std::uint64_t first;
    std::uint64_t end;
    /// Null for zeros.
    const char* data;
  };
  std::vector<Piece> pieces_;
  std::deque<std::string> copies_;
};

/// Reads bytes of a known size from front to back. It throws std::invalid_argument, before it
/// allocates, when asked for more than is left.
class ByteReader {
 public:
  /// Returns the bytes from that offset on: one at least.
  using NextChunk = std::function<std::string(std::uint64_t offset)>;

  ByteReader(std::uint64_t size, NextChunk next) : size_(size), next_(std::move(next)) {}
  /// `bytes` must outlive the reader.
  explicit ByteReader(std::string_view bytes);

  std::uint64_t left() const { return size_ - offset_; }
  void Read(std::span<std::byte> bytes);
  void ReadHeader(google::protobuf::MessageLite& header);
  void ReadSamples(std::uint64_t count, google::protobuf::RepeatedField<float>& samples);

 private:
  std::uint64_t size_;
  NextChunk next_;
  std::uint64_t offset_ = 0;
  std::string chunk_;
  std::size_t chunk_used_ = 0;
};

}  // namespace fwi
