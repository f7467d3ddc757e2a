// Preloaded into fwid, this slows every job to a crawl once it has passed a certain checkpoint. So a
// test can catch a short job in the middle, however fast the machine and however late the test.
// FWI_TEST_BRAKE names a file. While that exists, its size is the last checkpoint that is not held.

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

// A checkpoint is let go after 3 s, so that fwid can still pause its job, or stop.
enum { kPolls = 300, kPollMicroseconds = 10000 };

static int IsHeld(long checkpoint) {
  const char* const brake = getenv("FWI_TEST_BRAKE");
  struct stat status;
  return brake != NULL && stat(brake, &status) == 0 && checkpoint > status.st_size;
}

int rename(const char* from, const char* to) {
  const char* const folder = strstr(to, "/checkpoints/");
  if (folder != NULL) {
    char* extension = NULL;
    const long checkpoint = strtol(folder + strlen("/checkpoints/"), &extension, 10);
    const int polls = strcmp(extension, ".h5") == 0 ? kPolls : 0;
    for (int poll = 0; poll < polls && IsHeld(checkpoint); ++poll) usleep(kPollMicroseconds);
  }
  return renameat(AT_FDCWD, from, AT_FDCWD, to);
}
