#pragma once

namespace fwi {

/// Sends the messages of gRPC and Protocol Buffers to the debug log. Those that end the process
/// are logged as errors. Further calls do nothing.
void RouteLibraryLogs();

}  // namespace fwi
