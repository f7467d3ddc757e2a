#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace fwi {

// fwid's configuration file, table by table. docs/cluster.md explains each key.

struct TlsConfig {
  std::filesystem::path certificate;
  std::filesystem::path key;
  std::filesystem::path authority;
};

struct StorageConfig {
  int checkpoints = 3;
  int models = 200;
  double upload_quota_gb = 100;
};

struct SchedulerConfig {
  double lease_seconds = 60;
  double batch_seconds = 300;
  int active_jobs = 8;
  int shot_attempts = 3;
  double transfer_gb = 1;
  double spool_gb = 20;
  double overrun_factor = 30;
  double overrun_seconds = 120;
  // These two stand at the top of the file. The defaults suit a login node that others use too.
  double memory_gb = 8;
  int step_threads = 4;
  std::map<std::string, double> shares;
};

struct LocalConfig {
  int pools = 1;
  /// 0: as many as there are cores for.
  int ranks = 0;
  int threads = 1;
  std::string mpirun = "mpirun";
  double connect_seconds = 300;
  int max_failures = 3;
};

struct SlurmConfig {
  int max_pools = 1;
  int nodes = 1;
  int ranks_per_node = 1;
  int threads = 1;
  /// For each node. 0: Slurm's default.
  double memory_gb = 0;
  int wall_minutes = 60;
  std::vector<std::string> options;
  std::filesystem::path script;
  double idle_seconds = 120;
  double connect_seconds = 900;
  double poll_seconds = 30;
  int max_failures = 5;
};

/// docs/watching.md explains these.
struct DashboardConfig {
  static constexpr const char* kOff = "off";
  std::string listen = "127.0.0.1";
  /// Empty for plain HTTP, which only loopback may have.
  std::filesystem::path certificate;
  std::filesystem::path key;
};

struct ServerConfig {
  std::string listen;
  std::string advertise;
  std::vector<std::filesystem::path> data_roots;
  TlsConfig tls;
  DashboardConfig dashboard;
  StorageConfig storage;
  SchedulerConfig scheduler;
  std::optional<LocalConfig> local;
  std::optional<SlurmConfig> slurm;
};

ServerConfig ReadServerConfig(const std::filesystem::path& path);

struct HostAndPort {
  /// An IPv6 address keeps its brackets.
  std::string host;
  /// 0 when none is given.
  int port = 0;

  /// From "HOST" or "HOST:PORT". Throws InputError.
  static HostAndPort Parse(const std::string& text);
  bool IsLoopback() const;
  std::string Text() const { return host + ":" + std::to_string(port); }
};

}  // namespace fwi
