/* Under LD_PRELOAD, shows a process the simulator's USB devices in place of the
 * machine's. SIMULATED_USB names the folder that simulator/server/kernel keeps.
 *
 * Paths are looked up in that folder. An open node is a connection to its socket
 * `kernel`, and so is each ioctl and write; remote.py there describes the messages.
 * For 64-bit Linux with glibc 2.33 or later.
 */
#define _GNU_SOURCE
#undef _FORTIFY_SOURCE
#include <alloca.h>
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/usbdevice_fs.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

#define REAL(name)                             \
  ({                                           \
    static __typeof__(&name) real;             \
    if (!real) real = dlsym(RTLD_NEXT, #name); \
    real;                                      \
  })
#define MOVED(path) moved(path, alloca(PATH_MAX))

enum { OPEN_PATH, WRITE }; /* the calls that are no ioctl */

static char root[80];
static struct sockaddr_un kernel = {.sun_family = AF_UNIX};

__attribute__((constructor)) static void start(void) {
  const char *folder = getenv("SIMULATED_USB");
  if (!folder) return;
  if (strlen(folder) >= sizeof root) {
    fputs("SIMULATED_USB is too long for a socket's path\n", stderr);
    _exit(127);
  }
  strcpy(root, folder);
  snprintf(kernel.sun_path, sizeof kernel.sun_path, "%s/kernel", root);
}

static int fail(int code) {
  errno = code;
  return -1;
}

static int starts(const char *text, const char *prefix) {
  return !strncmp(text, prefix, strlen(prefix));
}

static int is_node(const char *path) {
  return *root && path &&
         (starts(path, "/dev/hidraw") ||
          (starts(path, "/dev/bus/usb/") && strlen(path) == sizeof "/dev/bus/usb/001/002" - 1));
}

/* Return where a path really is. */
static const char *moved(const char *path, char *buffer) {
  static const char *const ours[] = {
      "/dev/hidraw",  "/dev/bus",     "/sys/class/hidraw",
      "/sys/bus/usb", "/sys/bus/hid", "/sys/devices/pci0000:00/0000:00:14.0",
  };
  if (!*root || !path) return path;
  /* The folders above ours may be missing too, as in a container. */
  int move = starts(path, "/sys") && syscall(SYS_faccessat, AT_FDCWD, path, F_OK);
  for (size_t i = 0; i < sizeof ours / sizeof *ours; i++) move |= starts(path, ours[i]);
  return move && snprintf(buffer, PATH_MAX, "%s%s", root, path) < PATH_MAX ? buffer : path;
}

static int is_ours(int fd) {
  struct sockaddr_un peer = {0};
  socklen_t size = sizeof peer;
  int before = errno;
  int found = *root && !getpeername(fd, (struct sockaddr *)&peer, &size) &&
              peer.sun_family == AF_UNIX && !strcmp(peer.sun_path, kernel.sun_path);
  errno = before;
  return found;
}

/* Make one call about `file` over `connection`, and take the buffers back. */
static int call(int connection, int file, uint32_t request, struct iovec argument,
                struct iovec data) {
  struct stat status;
  if (fstat(file, &status)) return -1;
  uint64_t head[] = {status.st_ino, request};
  int64_t result;
  struct iovec parts[] = {{head, sizeof head}, argument, data};
  struct msghdr message = {.msg_iov = parts, .msg_iovlen = 3};
  if (TEMP_FAILURE_RETRY(connect(connection, (struct sockaddr *)&kernel, sizeof kernel)) ||
      TEMP_FAILURE_RETRY(sendmsg(connection, &message, MSG_NOSIGNAL)) < 0)
    return fail(ENODEV);
  parts[0] = (struct iovec){&result, sizeof result};
  if (TEMP_FAILURE_RETRY(recvmsg(connection, &message, 0)) <= 0) return fail(ENODEV);
  return result < 0 ? fail(-result) : result;
}

static int call_anew(int file, uint32_t request, struct iovec argument, struct iovec data) {
  int connection = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
  if (connection < 0) return -1;
  int result = call(connection, file, request, argument, data);
  int code = errno;
  close(connection);
  errno = code;
  return result;
}

static int open_node(const char *path, int flags) {
  int fd = socket(AF_UNIX, SOCK_SEQPACKET | (flags & O_CLOEXEC ? SOCK_CLOEXEC : 0), 0);
  if (fd < 0) return -1;
  if (call(fd, fd, OPEN_PATH, (struct iovec){(void *)path, strlen(path)}, (struct iovec){0})) {
    int code = errno;
    close(fd);
    return fail(code);
  }
  fcntl(fd, F_SETFL, flags & O_NONBLOCK);
  return fd;
}

#define OPEN(name, folder, ...)                                                           \
  int name(__VA_ARGS__ const char *path, int flags, ...) {                                \
    va_list rest;                                                                         \
    va_start(rest, flags);                                                                \
    mode_t mode = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(rest, mode_t) : 0; \
    va_end(rest);                                                                         \
    if (is_node(path)) return open_node(path, flags);                                     \
    return REAL(openat)(folder, MOVED(path), flags, mode);                                \
  }
OPEN(open, AT_FDCWD)
OPEN(open64, AT_FDCWD)
OPEN(openat, folder, int folder, )
OPEN(openat64, folder, int folder, )

int ioctl(int fd, unsigned long request, ...) {
  va_list rest;
  va_start(rest, request);
  void *pointer = va_arg(rest, void *);
  va_end(rest);
  if ((_IOC_TYPE(request) != 'H' && _IOC_TYPE(request) != 'U') || !is_ours(fd))
    return REAL(ioctl)(fd, request, pointer);
  struct usbdevfs_ctrltransfer *control = pointer;
  struct usbdevfs_bulktransfer *bulk = pointer;
  struct iovec data = {0};
  if ((uint32_t)request == USBDEVFS_CONTROL) data = (struct iovec){control->data, control->wLength};
  if ((uint32_t)request == USBDEVFS_BULK) data = (struct iovec){bulk->data, bulk->len};
  return call_anew(fd, request, (struct iovec){pointer, _IOC_SIZE(request)}, data);
}

/* A socket that has been hung up on ends, where a node fails. */
ssize_t read(int fd, void *buffer, size_t size) {
  ssize_t count = REAL(read)(fd, buffer, size);
  int ended = !count || (count < 0 && errno == ECONNRESET);
  return ended && is_ours(fd) ? fail(EIO) : count;
}

ssize_t write(int fd, const void *buffer, size_t size) {
  if (!is_ours(fd)) return REAL(write)(fd, buffer, size);
  return call_anew(fd, WRITE, (struct iovec){(void *)buffer, size}, (struct iovec){0});
}

#define STAT(name, folder, flags, ...)                                     \
  int name(__VA_ARGS__) {                                                        \
    int result = REAL(fstatat)(folder, MOVED(path), (struct stat *)found, flags); \
    if (!result && is_node(path)) found->st_mode = S_IFCHR | 0660;               \
    return result;                                                               \
  }
#define STATS(bits)                                                                       \
  STAT(stat##bits, AT_FDCWD, 0, const char *path, struct stat##bits *found)               \
  STAT(lstat##bits, AT_FDCWD, AT_SYMLINK_NOFOLLOW, const char *path, struct stat##bits *found) \
  STAT(fstatat##bits, folder, flags, int folder, const char *path, struct stat##bits *found, int flags)
STATS()
STATS(64)

DIR *opendir(const char *path) { return REAL(opendir)(MOVED(path)); }

int access(const char *path, int mode) { return REAL(access)(MOVED(path), mode); }

ssize_t readlink(const char *path, char *target, size_t size) {
  return REAL(readlink)(MOVED(path), target, size);
}

int inotify_add_watch(int fd, const char *path, uint32_t mask) {
  return REAL(inotify_add_watch)(fd, MOVED(path), mask);
}
