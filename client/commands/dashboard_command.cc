#include "client/commands/commands.h"
#include "client/commands/terminal.h"
#include "common/base/error.h"
#include "common/display/message_json.h"
#include "fwi/v1/user_service.pb.h"

namespace fwi {

void AddDashboardCommand(Command& program, const ConnectionFlags& connection) {
  const auto json = std::make_shared<bool>(false);
  program.Subcommand("dashboard", "Print a read-only link to the server's web pages")
      .Flag("--json", *json, "Print JSON")
      .Example("fwictl dashboard --access out/.fwi-state/access.toml   # of a `fwictl run`")
      .Action(Interruptible([json, &connection] {
        const auto info = Connection(connection).Call<v1::DashboardInfo>(v1::GetDashboardRequest());
        if (*json) {
          Print(ToJson({&info}));
        } else if (info.ssh_tunnel().empty()) {
          Print(info.link() + '\n');
        } else {
          Print(fmt::format("{}\n\nOn another machine than fwid's, first open this tunnel:\n  {}\n",
                            info.link(), info.ssh_tunnel()));
        }
        return kExitDone;
      }));
}

}  // namespace fwi
