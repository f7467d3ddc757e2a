"""A partition that outlasts the lease; long_partition.py has one of half a minute."""

from harness import main
from partition import Partition


class ShortPartitionTest(Partition):
    def test_a_pool_that_was_given_up_comes_back(self):
        self.assertIn("stopped answering", self.cut_for(4, lease_seconds=2))


if __name__ == "__main__":
    main(["--net", "--mount"])
