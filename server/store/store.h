#pragma once

#include <filesystem>
#include <string>

#include "server/config/server_config.h"
#include "server/store/database.h"
#include "server/store/job_archive.h"
#include "server/store/job_store.h"
#include "server/store/server_inputs.h"
#include "server/store/state_directory.h"
#include "server/store/token_store.h"
#include "server/store/upload_store.h"

namespace fwi {

/// Everything that outlives the server's process.
struct Store {
  Store(const std::filesystem::path& root, const ServerConfig& config)
      : retention(config.storage),
        directory(root),
        database(directory),
        id(database.Setting("id")),
        tokens(database),
        uploads(database, directory.root() / "uploads", config.storage.upload_quota_gb * 1e9),
        data_roots(config.data_roots, directory.root()),
        jobs(database) {}

  JobArchive Archive(JobId job) { return {database, job, directory.JobFolder(job), retention}; }

  const StorageConfig retention;
  StateDirectory directory;
  Database database;
  /// Random, and fixed for the life of the directory.
  const std::string id;
  TokenStore tokens;
  UploadStore uploads;
  const DataRoots data_roots;
  JobStore jobs;
};

}  // namespace fwi
