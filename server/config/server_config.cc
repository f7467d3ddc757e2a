#include "server/config/server_config.h"

#include <arpa/inet.h>

#include <algorithm>
#include <charconv>
#include <cstdlib>

#include "common/base/error.h"
#include "common/process/machine.h"
#include "common/settings/settings_file.h"

namespace fwi {
namespace {

void ReadAddress(SettingsFile& file, const std::string& key, std::string& address) {
  file.Read(key, address);
  try {
    if (!address.empty()) HostAndPort::Parse(address);
  } catch (const InputError& error) {
    file.Refuse(key, fmt::format("= {}", error.what()));
  }
}

void ReadFileName(SettingsFile& file, const std::string& key, std::filesystem::path& path) {
  file.Read(key, path);
  if (!path.empty() && !std::filesystem::is_regular_file(path)) {
    file.Refuse(key, fmt::format("names {}, which is not a file.", path.string()));
  }
}

SchedulerConfig ReadScheduler(SettingsFile& file) {
  SchedulerConfig scheduler;
  file.Read("scheduler.lease_seconds", scheduler.lease_seconds, 1);
  file.Read("scheduler.batch_seconds", scheduler.batch_seconds, 0);
  file.Read("scheduler.active_jobs", scheduler.active_jobs, 1);
  file.Read("scheduler.shot_attempts", scheduler.shot_attempts, 1);
  file.Read("scheduler.transfer_gb", scheduler.transfer_gb, 0);
  file.Read("scheduler.spool_gb", scheduler.spool_gb, 0);
  file.Read("scheduler.overrun_factor", scheduler.overrun_factor, 0);
  file.Read("scheduler.overrun_seconds", scheduler.overrun_seconds, 0.01);
  file.Read("memory_gb", scheduler.memory_gb, 0.001);
  file.Read("step_threads", scheduler.step_threads, 1);
  for (const std::string& user : file.KeysOf("shares")) {
    file.Read("shares." + user, scheduler.shares[user], 0.001);
  }
  return scheduler;
}

LocalConfig ReadLocal(SettingsFile& file) {
  LocalConfig local;
  file.Read("local.pools", local.pools, 1);
  file.Read("local.threads", local.threads, 1);
  local.ranks = std::max(1, UsableCores() / local.pools / local.threads);
  file.Read("local.ranks", local.ranks, 1);
  if (const char* mpirun = std::getenv("FWI_MPIRUN"); mpirun && *mpirun) local.mpirun = mpirun;
  file.Read("local.mpirun", local.mpirun);
  file.Read("local.connect_seconds", local.connect_seconds, 0.1);
  file.Read("local.max_failures", local.max_failures, 1);
  return local;
}

SlurmConfig ReadSlurm(SettingsFile& file) {
  SlurmConfig slurm;
  file.Read("slurm.max_pools", slurm.max_pools, 1);
  file.Read("slurm.nodes", slurm.nodes, 1);
  file.Read("slurm.ranks_per_node", slurm.ranks_per_node, 1);
  file.Read("slurm.threads", slurm.threads, 1);
  file.Read("slurm.memory_gb", slurm.memory_gb, 0);
  file.Read("slurm.wall_minutes", slurm.wall_minutes, 1);
  file.Read("slurm.options", slurm.options);
  ReadFileName(file, "slurm.script", slurm.script);
  file.Read("slurm.idle_seconds", slurm.idle_seconds, 1);
  file.Read("slurm.connect_seconds", slurm.connect_seconds, 0.1);
  file.Read("slurm.poll_seconds", slurm.poll_seconds, 0.1);
  file.Read("slurm.max_failures", slurm.max_failures, 1);
  if (!std::ranges::all_of(slurm.options,
                           [](const auto& word) { return word.starts_with("--"); })) {
    file.Refuse("slurm.options", "must each be one long option, such as \"--partition=cpu\".");
  }
  return slurm;
}

DashboardConfig ReadDashboard(SettingsFile& file, const TlsConfig& tls) {
  DashboardConfig dashboard;
  ReadAddress(file, "dashboard.listen", dashboard.listen);
  ReadFileName(file, "dashboard.certificate", dashboard.certificate);
  ReadFileName(file, "dashboard.key", dashboard.key);
  if (dashboard.listen.empty()) file.Refuse("dashboard.listen", "must be HOST:PORT or \"off\".");
  if (dashboard.certificate.empty() != dashboard.key.empty())
    file.Refuse("dashboard", "needs both `certificate` and `key`.");
  if (!dashboard.key.empty() || dashboard.listen == DashboardConfig::kOff ||
      HostAndPort::Parse(dashboard.listen).IsLoopback()) {
    return dashboard;
  }
  if (tls.key.empty()) {
    file.Refuse(
        "dashboard.listen",
        "is not loopback, so it needs TLS. Give `certificate` and `key` in [dashboard] or "
        "[tls], or leave it on loopback and use the tunnel that `fwictl dashboard` prints.");
  }
  return {dashboard.listen, tls.certificate, tls.key};
}

}  // namespace

ServerConfig ReadServerConfig(const std::filesystem::path& path) {
  SettingsFile file(path);
  ServerConfig config;
  ReadAddress(file, "listen", config.listen);
  ReadAddress(file, "advertise", config.advertise);
  file.Read("data_roots", config.data_roots);
  for (const std::filesystem::path& root : config.data_roots) {
    if (!std::filesystem::is_directory(root)) {
      file.Refuse("data_roots", fmt::format("names {}, which is not a folder.", root.string()));
    }
  }
  ReadFileName(file, "tls.certificate", config.tls.certificate);
  ReadFileName(file, "tls.key", config.tls.key);
  ReadFileName(file, "tls.authority", config.tls.authority);
  if (config.tls.certificate.empty() != config.tls.key.empty() ||
      (config.tls.key.empty() && !config.tls.authority.empty())) {
    file.Refuse("tls", "needs both `certificate` and `key`.");
  }
  config.dashboard = ReadDashboard(file, config.tls);
  file.Read("storage.checkpoints", config.storage.checkpoints, 2);
  file.Read("storage.models", config.storage.models, 2);
  file.Read("storage.upload_quota_gb", config.storage.upload_quota_gb, 0);
  config.scheduler = ReadScheduler(file);
  if (file.HasTable("local")) config.local = ReadLocal(file);
  if (file.HasTable("slurm")) config.slurm = ReadSlurm(file);
  file.RefuseUnknownKeys();
  return config;
}

HostAndPort HostAndPort::Parse(const std::string& text) {
  const std::size_t colon = text.ends_with(']') ? text.npos : text.rfind(':');
  HostAndPort parsed{.host = text.substr(0, colon)};
  const bool bracketed = parsed.host.starts_with('[') && parsed.host.ends_with(']');
  bool valid = !parsed.host.empty() && std::ranges::all_of(parsed.host, [&](unsigned char c) {
    return std::isalnum(c) || std::string_view(bracketed ? "[]:." : ".-_").find(c) != text.npos;
  });
  if (colon != text.npos) {
    const char* end = text.data() + text.size();
    const auto read = std::from_chars(text.data() + colon + 1, end, parsed.port);
    valid &= read.ec == std::errc() && read.ptr == end && parsed.port >= 0 && parsed.port < 65536;
  }
  if (!valid) {
    throw InputError("\"{}\" is not an address. Write HOST:PORT, such as 0.0.0.0:7400.", text);
  }
  return parsed;
}

bool HostAndPort::IsLoopback() const {
  in_addr address{};
  return host == "localhost" || host == "[::1]" ||
         (inet_pton(AF_INET, host.c_str(), &address) == 1 &&
          ntohl(address.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET);
}

}  // namespace fwi
