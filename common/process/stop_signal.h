#pragma once

namespace fwi {

/// From now on SIGINT, SIGTERM and SIGHUP ask the program to stop rather than end it. A second
/// SIGINT ends it at once. A broken pipe or a file-size limit becomes a failed write.
void CatchStopSignals();

/// Asks the program to stop when its standard input closes, and ends it `grace_seconds` later.
void StopWithStandardInput(double grace_seconds);

bool StopRequested();

/// The signal that asked, or 0.
int StopSignal();

/// Returns false, and early, when the program is asked to stop.
bool SleepUnlessStopped(double seconds);

}  // namespace fwi
