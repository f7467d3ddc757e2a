#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>

#include "common/formats/io/input_file.h"
#include "common/formats/traces/trace_header.h"
#include "common/formats/traces/trace_layout.h"
#include "fwi/v1/formats.pb.h"

namespace fwi {

/// Throws InputError, naming the key, for an override that makes no sense.
void CheckTraceFormat(const v1::TraceFormat& format);

/// One SEG-Y or Seismic Unix file. The fields' positions are segyio's, but their decoding is done
/// here: segyio 1.8 reads neither revision 2, nor long traces, nor unnormalised IBM floats.
class TraceFile {
 public:
  /// Gets the trace's number in the file, counted from 0.
  using Visitor =
      std::function<void(std::int64_t trace, const TraceHeader& header, std::span<const float>)>;

  TraceFile(const InputFile& file, const v1::TraceFormat& format);

  const TraceLayout& layout() const { return layout_; }
  const std::string& name() const { return reader_.name(); }
  /// The length in metres of the unit of the headers.
  double unit() const { return unit_; }

  /// Visits traces in order, with no samples.
  void ReadHeaders(std::int64_t first, std::int64_t count, const Visitor& visit) const;
  /// Visits traces in order, with their samples as they are, dead or not.
  void ReadTraces(std::int64_t first, std::int64_t count, const Visitor& visit) const;
  /// The header's bytes and the samples' bytes, undecoded.
  std::string ReadRaw(std::int64_t trace) const;

 private:
  void Read(std::int64_t first, std::int64_t count, bool with_samples, const Visitor& visit) const;
  TraceHeader Decode(const char* bytes) const;
  void DecodePositions(const char* bytes, TraceHeader& header) const;

  v1::TraceFormat format_;
  FileReader reader_;
  TraceLayout layout_;
  double unit_ = 1;
};

}  // namespace fwi
