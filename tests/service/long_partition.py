"""A partition long enough for the connection itself to be given up, with default settings."""

from harness import main
from partition import Partition


class LongPartitionTest(Partition):
    def test_a_job_completes_across_thirty_seconds(self) -> None:
        self.cut_for(30)


if __name__ == "__main__":
    main(["--net", "--mount"])
