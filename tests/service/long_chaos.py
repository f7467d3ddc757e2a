"""Two hundred faults. FWI_SEED chooses others."""

import os

from chaos import Chaos
from harness import main


class LongChaosTest(Chaos):
    def test_faults_change_no_byte(self) -> None:
        self.survive(faults=200, seed=int(os.environ.get("FWI_SEED", "2")), iterations=100)


if __name__ == "__main__":
    main()
