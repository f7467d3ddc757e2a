#include "server/store/kept_index.h"

#include <gtest/gtest.h>

#include <fstream>

#include "common/formats/traces/segy_writer.h"
#include "common/process/descriptor.h"
#include "tests/support/scratch_folder.h"

namespace fwi {
namespace {

class KeptIndexTest : public testing::Test {
 protected:
  KeptIndexTest() {
    Gather gather =
        Gather::Silent({10, 0, 5}, {{0, 0, 8}, {20, 9, 8}, {40, 1, 7}}, {4, 0.004, 0.02});
    SegyWriter writer(files[0].path, {gather.time, 6, {{0, 0, 0}, {99, 99, 99}}});
    writer.Write(gather, 7, std::array<std::int64_t, 3>{0, 2, 3});
    gather.source[kX] = 30;
    writer.Write(gather, 9, std::array<std::int64_t, 3>{1, 4, 5});
    writer.Commit();
    std::ofstream table(folder.path() / "table.csv");
    table << "shot,sx,sz,rx,rz\n";
    for (int trace = 0; trace < 6; ++trace)
      table << 1 + trace / 3 << ',' << 5 + trace / 3 << ",5," << 10 * (trace % 3) << ",8\n";
  }

  ScratchFolder folder;
  std::filesystem::path path = folder.path() / "index";
  std::vector<InputFile> files{{folder.path() / "shots.sgy", "shots.sgy"}};
  IndexOptions options{.resolver = LocalFiles(folder.path())};
};

void ExpectSameGather(const GatherEntry& kept, const GatherEntry& fresh) {
  const auto parts = [](const GatherEntry& gather) {
    return std::tuple(gather.record, gather.source, gather.receiver_box.low,
                      gather.receiver_box.high, gather.receiver_hull, gather.min_offset,
                      gather.max_offset, gather.ordinals.Expand(), gather.receivers,
                      gather.shot_records);
  };
  EXPECT_EQ(parts(kept), parts(fresh));
}

TEST_F(KeptIndexTest, ComesBackWholeForHeadersOrATableAndEitherGrouping) {
  for (const bool from_table : {false, true}) {
    for (const GroupBy group_by : {GroupBy::kSource, GroupBy::kReceiver}) {
      if (from_table) options.format.set_geometry("table.csv");
      options.group_by = group_by;
      const SurveyIndex fresh = IndexSurvey(files, options);
      KeepIndex(fresh, path);
      const SurveyIndex kept = ReadKeptIndex(path, files, options).value_or(SurveyIndex());
      ASSERT_EQ(kept.geometry.gathers.size(), fresh.geometry.gathers.size());
      EXPECT_EQ(kept.geometry.traces, 6);
      EXPECT_EQ(kept.warnings, fresh.warnings);
      for (int gather = 0; gather < std::ssize(fresh.geometry.gathers); ++gather) {
        ExpectSameGather(kept.geometry.gathers[gather], fresh.geometry.gathers[gather]);
        EXPECT_EQ(LocateGather(kept, gather).DebugString(),
                  LocateGather(fresh, gather).DebugString());
      }
    }
  }
}

TEST_F(KeptIndexTest, IsIgnoredWhenMissingDamagedCutOffOrAboutOtherFiles) {
  EXPECT_FALSE(ReadKeptIndex(path, files, options));
  KeepIndex(IndexSurvey(files, options), path);
  EXPECT_TRUE(ReadKeptIndex(path, files, options));
  EXPECT_FALSE(ReadKeptIndex(path, {{files[0].path, "other.sgy"}}, options));
  const std::string sound = ReadWholeFile(path);
  for (std::size_t at = 0; at < sound.size(); ++at) {
    std::string flipped = sound;
    flipped[at] ^= 1;
    for (const std::string& content : {flipped, sound.substr(0, at)}) {
      std::ofstream(path, std::ios::binary) << content;
      EXPECT_FALSE(ReadKeptIndex(path, files, options)) << at;
    }
  }
}

}  // namespace
}  // namespace fwi
